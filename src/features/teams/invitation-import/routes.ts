import { type SQL, sql } from "drizzle-orm";
import type { Actor } from "../../../access/callers/callers.ts";
import { type Call, type CallTo, type Route, route } from "../../../access/requests/route.ts";
import { commit } from "../../../access/writes/commit.ts";
import { remember } from "../../../access/writes/idempotency.ts";
import type { ImportRow } from "../../../contract/api/invitation-import.ts";
import { invitations as api } from "../../../contract/api/invitations.ts";
import type { DataOf } from "../../../contract/endpoint.ts";
import { findPlan, seatsTaken } from "../../../contract/plans.ts";
import { unchanged } from "../../../platform/db/batch.ts";
import { users } from "../../../platform/db/schema/accounts.ts";
import { invitations } from "../../../platform/db/schema/teams.ts";
import { only } from "../../../platform/db/sql.ts";
import { addressKey } from "../../../platform/email-addresses.ts";
import { invalid } from "../../../platform/http/errors.ts";
import { offeredLocale } from "../../../platform/http/locales.ts";
import { mailSender } from "../../../platform/mail/queue.ts";
import { drainSoon } from "../../../platform/outbox/deliver.ts";
import { pendingAmong } from "../../core/membership/open-invitations.ts";
import { isOffered, type OfferedRole, readAllRoles, stillAsRead } from "../../core/membership/role-lookup.ts";
import { expireInvitations, hasFreeSeats, newcomers, readSeats } from "../../core/plans/seats.ts";
import { draft, insertSteps, mailSteps, overMailed } from "../invitations/drafts.ts";
import { readReaders } from "../invitations/letter.ts";
import { storeLinksSoon } from "../invitations/links.ts";
import { deactivatedAmong, membersAmong } from "../invitations/records.ts";

type Answer = DataOf<typeof api.import>;

const isGood = (row: ImportRow): boolean => row.outcome === "invited";

/** Queries for the `email` of those who cannot be invited, each with its reason. */
function obstacles({ caller: { workspaceId }, now }: Call<Actor>, emails: string[]): [SQL, string][] {
  return [
    [deactivatedAmong(workspaceId, emails), "The workspace's directory has deactivated this person."],
    [sql`select email from ${users} where ${membersAmong(workspaceId, emails)}`, "Already a member."],
    [sql`select email from ${invitations} where ${pendingAmong(workspaceId, emails, now)}`, "Already invited."],
  ];
}

/** Why an address is skipped, by its key. */
async function readReasons(call: Call<Actor>, emails: string[]): Promise<Map<string, string>> {
  const found = await Promise.all([
    overMailed(call, emails).then((full) =>
      full.map((email) => ({ email, reason: "This address was sent too many invitations today." })),
    ),
    ...obstacles(call, emails).map(([query, reason]) =>
      call.db.select({ email: sql<string>`email`, reason: sql<string>`${reason}` }).from(sql`(${query})`),
    ),
  ]);
  return new Map(found.flat().map(({ email, reason }) => [addressKey(email), reason]));
}

async function readUpload(
  call: CallTo<typeof api.import>,
): Promise<Omit<Answer, "dry_run"> & { offered: OfferedRole[] }> {
  const { readRows } = await import("./rows.ts");
  const { email_column: email, role_column } = call.query;
  // The parsed query leaves out empty values, and this one means "no role column".
  const role = role_column ?? (new URL(call.request.url).searchParams.has("role_column") ? "" : undefined);
  const read = async (offered: OfferedRole[]) => ({ ...readRows(call, { email, role }, offered), offered });
  // The workspace's own roles seldom change whom a file names, so those people are looked up beside the roles.
  const plain = read([...call.roles.fixed.values()].filter(isOffered));
  const likely = (await plain.catch(() => undefined))?.rows.filter(isGood).map((row) => row.email) ?? [];
  const [roles, known] = await Promise.all([readAllRoles(call), readReasons(call, likely)]);
  const upload = await (roles.length > call.roles.fixed.size ? read(roles.filter(isOffered)) : plain);
  const good = upload.rows.filter(isGood);
  const emails = good.map((row) => row.email);
  const reasons = emails.every((each) => likely.includes(each)) ? known : await readReasons(call, emails);
  for (const row of good) {
    const message = reasons.get(addressKey(row.email));
    if (message) Object.assign(row, { outcome: "skipped", message });
    else reasons.set(addressKey(row.email), `Repeats line ${row.line}.`);
  }
  return upload;
}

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
    ...obstacles(call, emails).map(([query]) => unchanged(sql`not exists (${query})`)),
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
      const { dry_run } = call.query;
      const locale = offeredLocale(call, call.query.locale);
      const [{ offered, ...upload }, seats] = await Promise.all([
        readUpload(call),
        dry_run && readSeats(call, call.caller.workspaceId),
      ]);
      const answer = { dry_run, ...upload };
      const good = answer.rows.filter(isGood);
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
