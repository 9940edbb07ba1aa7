import { sql } from "drizzle-orm";
import type { Actor } from "../../../access/callers/callers.ts";
import { type Call, type Route, route } from "../../../access/requests/route.ts";
import { commit } from "../../../access/writes/commit.ts";
import { remember } from "../../../access/writes/idempotency.ts";
import type { ImportRow } from "../../../contract/api/invitation-import.ts";
import { invitations as api } from "../../../contract/api/invitations.ts";
import type { DataOf } from "../../../contract/endpoint.ts";
import { findPlan, seatsTaken } from "../../../contract/plans.ts";
import { unchanged } from "../../../platform/db/batch.ts";
import { users } from "../../../platform/db/schema/accounts.ts";
import { invitations } from "../../../platform/db/schema/teams.ts";
import { all, noRow, only } from "../../../platform/db/sql.ts";
import { addressKey } from "../../../platform/email-addresses.ts";
import { invalid } from "../../../platform/http/errors.ts";
import { offeredLocale } from "../../../platform/http/locales.ts";
import { mailSender } from "../../../platform/mail/queue.ts";
import { drainSoon } from "../../../platform/outbox/deliver.ts";
import { pendingAmong } from "../../core/membership/open-invitations.ts";
import {
  isOffered,
  type KnownRole,
  type OfferedRole,
  readAllRoles,
  stillAsRead,
} from "../../core/membership/role-lookup.ts";
import { expireInvitations, hasFreeSeats, newcomers, readSeats } from "../../core/plans/seats.ts";
import { draft, insertSteps, mailSteps, overMailed } from "../invitations/drafts.ts";
import { readReaders } from "../invitations/letter.ts";
import { storeLinksSoon } from "../invitations/links.ts";
import { deactivatedAmong, membersAmong } from "../invitations/records.ts";
import type { Choice, Reading } from "./entries.ts";

function isGood(row: ImportRow): boolean {
  return row.outcome === "invited";
}

async function skipKnown(call: Call<Actor>, rows: ImportRow[]): Promise<ImportRow[]> {
  const { db, caller, now } = call;
  const emails = rows.filter(isGood).map((row) => row.email);
  const [full, inactive, joined, invited] = await Promise.all([
    overMailed(call, emails),
    db.select({ email: sql<string>`email` }).from(sql`(${deactivatedAmong(caller.workspaceId, emails)})`),
    db.select({ email: users.email }).from(users).where(membersAmong(caller.workspaceId, emails)),
    db
      .select({ email: invitations.email })
      .from(invitations)
      .where(pendingAmong(caller.workspaceId, emails, now)),
  ]);
  const reasons = new Map<string, string>([
    ...full.map((address) => [addressKey(address), "This address was sent too many invitations today."] as const),
    ...inactive.map(({ email }) => [email, "The workspace's directory has deactivated this person."] as const),
    ...joined.map((row) => [addressKey(row.email), "Already a member."] as const),
    ...invited.map((row) => [addressKey(row.email), "Already invited."] as const),
  ]);
  return rows.map((row) => {
    if (!isGood(row)) return row;
    const message = reasons.get(addressKey(row.email));
    if (message) return { ...row, outcome: "skipped", message };
    reasons.set(addressKey(row.email), `Repeats line ${row.line}.`);
    return row;
  });
}

type Judged = Reading & { rows: ImportRow[]; offered: OfferedRole[] };

/** Few files name one of the workspace's own roles, so the first reading does not wait for those. */
async function readUpload(call: Call<Actor>, bytes: Uint8Array, choice: Choice): Promise<Judged> {
  const { decodeUpload, mentionsAny, readRows } = await import("./rows.ts");
  const upload = decodeUpload(bytes);
  const read = async (roles: KnownRole[]): Promise<Judged> => {
    const offered = roles.filter(isOffered);
    const reading = readRows(call, upload, choice, offered);
    return { ...reading, offered, rows: await skipKnown(call, reading.rows) };
  };
  const plain = read([...call.roles.fixed.values()]);
  const [roles, first] = await Promise.all([readAllRoles(call), plain.catch(() => undefined)]);
  const own = roles.filter(({ source }) => source === "workspace");
  const mayDiffer =
    own.length > 0 && (!first || first.rows.some(({ role }) => role === null) || mentionsAny(upload.text, own));
  return mayDiffer ? read(roles) : plain;
}

type Answer = DataOf<typeof api.import>;

async function invite(call: Call<Actor>, answer: Answer, offered: OfferedRole[], locale: string | null): Promise<void> {
  const good = answer.rows.filter(isGood);
  const { workspaceId } = call.caller;
  const emails = good.map((row) => row.email);
  const readers = await readReaders(call, emails);
  const drafts = await Promise.all(
    good.map(({ email, role_id }) =>
      draft(call, { email, locale, role: only(offered.filter(({ id }) => id === role_id)) }, readers),
    ),
  );
  for (const [index, row] of good.entries()) row.accept_url = drafts[index]?.acceptUrl;
  const rows = drafts.map(({ row }) => row);
  await commit(call, [
    ...stillAsRead(call, ...offered.filter(({ id }) => good.some(({ role_id }) => role_id === id))),
    expireInvitations(call, workspaceId),
    unchanged(
      all(
        noRow(users, membersAmong(workspaceId, emails)),
        noRow(invitations, pendingAmong(workspaceId, emails, call.now)),
        sql`not exists (${deactivatedAmong(workspaceId, emails)})`,
      ),
    ),
    hasFreeSeats(call, workspaceId, newcomers(call, rows)),
    ...insertSteps(call, drafts),
    ...mailSteps(call, drafts, "due"),
    ...(await remember(call, { id: workspaceId, shownOnce: JSON.stringify(answer) })),
  ]);
  drainSoon(call.runtime, call.context, mailSender, workspaceId);
  storeLinksSoon(call, rows);
}

export const importRoutes: Route[] = [
  route(
    api.import,
    async (call) => {
      if (call.request.headers.get("content-type")?.startsWith("multipart/")) {
        throw invalid("file", "send the file itself as the request body, not as a form");
      }
      const { dry_run, email_column: email, role_column } = call.query;
      const locale = offeredLocale(call, call.query.locale);
      // The parsed query leaves out empty values, and this one means "no role column".
      const role = role_column ?? (new URL(call.request.url).searchParams.has("role_column") ? "" : undefined);
      const [{ rows, columns, available, warnings, offered }, seats] = await Promise.all([
        readUpload(call, call.body, { email, role }),
        dry_run && readSeats(call, call.caller.workspaceId),
      ]);
      const good = rows.filter(isGood);
      const answer = { dry_run, rows, columns, available_columns: available, warnings };
      if (seats) {
        const { plan, limit, used, heads } = seats;
        const guests = good.filter(({ role_id }) => call.roles.fixed.get(role_id ?? "")?.isGuest).length;
        const after = { people: heads.people + good.length, guests: heads.guests + guests };
        const needed = seatsTaken(findPlan(call.settings.config, plan), after) - used;
        return { ...answer, seats: { limit, used, needed } };
      }
      if (good.length > 0) await invite(call, answer, offered, locale);
      return answer;
    },
    { replay: (_, { shownOnce = "" }) => JSON.parse(shownOnce) as Answer },
  ),
];
