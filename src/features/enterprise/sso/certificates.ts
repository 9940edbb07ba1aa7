import { eq, lte, sql } from "drizzle-orm";
import { workspaceIsLive } from "../../../access/callers/callers.ts";
import { touches } from "../../../access/lease/touches.ts";
import type { Writer } from "../../../access/requests/route.ts";
import { ownerOf } from "../../../access/storage/owners.ts";
import { audit } from "../../../access/writes/audit.ts";
import { commitUnlessStale } from "../../../access/writes/commit.ts";
import type { Step } from "../../../access/writes/steps.ts";
import { unchanged } from "../../../platform/db/batch.ts";
import { users } from "../../../platform/db/schema/accounts.ts";
import { type Certificate, type SsoConnectionRow, ssoConnections } from "../../../platform/db/schema/sso.ts";
import { workspaces } from "../../../platform/db/schema/teams.ts";
import { all, anyRow } from "../../../platform/db/sql.ts";
import { orRefusal } from "../../../platform/federation/provider-calls.ts";
import { ApiError } from "../../../platform/http/errors.ts";
import { DAY_MS } from "../../../platform/time.ts";
import { type Notice, notify } from "../../core/notices/notify.ts";
import { endWhatIsNoLongerTrusted, isThis, targetOf } from "./connection.ts";

/** One at a time, on one connection, and each may wait ten seconds. */
const CHECKED_IN_A_RUN = 3;
const WARN_AT_DAYS = [1, 7, 30];

/** Metadata that cannot be had, or that now names another provider, changes nothing. */
async function latest({ settings, now }: Writer, row: SsoConnectionRow): Promise<Certificate[]> {
  if (!row.metadataUrl) return row.certificates;
  const { fetchMetadata } = await import("../../../platform/federation/saml-metadata.ts");
  const fetched = await orRefusal(fetchMetadata(settings, row.metadataUrl, now));
  return fetched instanceof ApiError || fetched.issuer !== row.issuer ? row.certificates : fetched.certificates;
}

async function warn(cron: Writer, row: SsoConnectionRow, certificates: Certificate[]): Promise<Step[]> {
  const { db, now } = cron;
  const [first, ...later] = certificates
    .map(({ expiresAtMs }) => expiresAtMs)
    .filter((at) => at > now)
    .sort((a, b) => a - b);
  const days = first && WARN_AT_DAYS.find((each) => first - now <= each * DAY_MS);
  const warnedOf = `${first} ${days}`;
  if (!first || !days || warnedOf === row.warnedOf) return [];
  const owner = await db
    .select({ email: users.email, workspaceName: workspaces.name })
    .from(users)
    .innerJoin(workspaces, eq(workspaces.id, row.workspaceId))
    .where(eq(users.id, ownerOf(row.workspaceId)))
    .get();
  if (!owner) return [];
  const workspace = owner.workspaceName;
  const notice: Notice = ({ t, date }) => ({
    subject: t("A single sign-on certificate of {workspace} is about to expire", { workspace }),
    lead: t("{workspace} signs people in through {issuer}, whose certificate expires on {date}.", {
      workspace,
      issuer: row.issuer,
      date: date(first),
    }),
    action: t("See single sign-on"),
    path: `/w/${row.workspaceId}/security`,
    footer: later[0]
      ? t("A later one is known too. Check that the provider signs with that one before the day.")
      : t("From then on nobody can sign in through it. Make a new one at the provider, and give its metadata again."),
  });
  return [
    db.update(ssoConnections).set({ warnedOf }).where(isThis(row)),
    ...(await notify(cron, [owner.email], notice)),
  ];
}

async function check(cron: Writer, row: SsoConnectionRow): Promise<void> {
  const { db, now } = cron;
  const certificates = await latest(cron, row);
  const renewal = [
    db
      .update(ssoConnections)
      .set({ certificates, version: row.version + 1 })
      .where(isThis(row)),
    audit("sso.updated", targetOf(row), {
      workspaceId: row.workspaceId,
      changes: { changed: { to: ["certificates"] } },
    }),
    ...endWhatIsNoLongerTrusted(cron, row, { ...row, certificates }),
  ];
  await commitUnlessStale(cron, [
    unchanged(anyRow(ssoConnections, all(isThis(row), sql`check_at is ${row.checkAt}`))),
    db
      .update(ssoConnections)
      .set({ checkAt: now + DAY_MS })
      .where(isThis(row)),
    ...(await warn(cron, row, certificates)),
    ...(JSON.stringify(certificates) === JSON.stringify(row.certificates) ? [] : renewal),
    touches.nobody,
  ]);
}

export async function checkCertificates(cron: Writer): Promise<void> {
  const { checkAt } = ssoConnections;
  const due = await cron.db
    .select()
    .from(ssoConnections)
    .where(all(lte(checkAt, cron.now), workspaceIsLive(ssoConnections.workspaceId)))
    .orderBy(checkAt)
    .limit(CHECKED_IN_A_RUN);
  for (const row of due) await check(cron, row);
}
