import { eq, inArray, isNull, ne, type SQL, sql } from "drizzle-orm";
import type { Operator } from "../../../access/callers/callers.ts";
import { touches } from "../../../access/lease/touches.ts";
import { type Call, type Route, route } from "../../../access/requests/route.ts";
import { audit } from "../../../access/writes/audit.ts";
import { commit } from "../../../access/writes/commit.ts";
import type { Step } from "../../../access/writes/steps.ts";
import { admin as api } from "../../../contract/api/backoffice.ts";
import { unchanged } from "../../../platform/db/batch.ts";
import { ERASED } from "../../../platform/db/mentions.ts";
import { addressClaims, type UserRow, users, userTokens } from "../../../platform/db/schema/accounts.ts";
import { auditLog } from "../../../platform/db/schema/audit.ts";
import { outbox } from "../../../platform/db/schema/outbox.ts";
import { invitations } from "../../../platform/db/schema/teams.ts";
import { all, anyRow, type Db, eachOf, isOneOf } from "../../../platform/db/sql.ts";
import { spellingsOf } from "../../../platform/email-addresses.ts";
import { notFound } from "../../../platform/http/errors.ts";
import { keepsASystemAdmin } from "../../core/accounts/users.ts";
import { revokeInvitations } from "../../core/membership/open-invitations.ts";
import { eraseRecords, selectReadable } from "../../core/people/erasure.ts";
import { startErasure } from "../../identity/account-deletion/erasure.ts";
import { deleteAccount } from "../../identity/account-deletion/steps.ts";
import { chosenCleanUp, cleanUp } from "../../teams/footprint/clean-up.ts";
import { tracesOf } from "../../teams/footprint/footprint.ts";
import { leavesSystemAdminsAlone } from "./operator-rules.ts";

const LOGGED_ADDRESS = sql<string>`coalesce(changes ->> '$.email.from', target_name)`;

/** On `audit_log`: the entries that give an address that the account has had. */
function givesAddressOf(userId: string): SQL {
  return all(
    isNull(auditLog.workspaceId),
    eq(auditLog.targetId, userId),
    inArray(sql`+${auditLog.action}`, ["user.email_changed", "user.deleted"]),
    ne(auditLog.targetName, ERASED),
  );
}

/** With whether another account has each now. */
export function readFormerAddresses(db: Db, userId: string): Promise<{ address: string; isTaken: boolean }[]> {
  const isTaken = sql`exists (select 1 from users as holder where holder.email = ${LOGGED_ADDRESS} and holder.id <> ${userId})`;
  return db
    .selectDistinct({ address: LOGGED_ADDRESS, isTaken: isTaken.mapWith(Boolean) })
    .from(auditLog)
    .where(givesAddressOf(userId));
}

/** Links to these addresses, and the mail that is still waiting to carry them. */
function withdrawLinks(call: Call, userId: string, addresses: string[]): Step[] {
  const { db } = call;
  const claimed = isOneOf(addressClaims.email, addresses);
  const links = sql`select ${userTokens.hash} from ${userTokens} where ${eq(userTokens.userId, userId)}
    union select ${addressClaims.hash} from ${addressClaims} where ${claimed}`;
  const isPending = sql`${invitations}.rowid in (select rowid from ${invitations} where status = 'pending' and ${isOneOf(sql`email`, addresses)})`;
  return [
    db.delete(outbox).where(sql`${outbox.ref} in (${links})`),
    db.delete(addressClaims).where(claimed),
    ...revokeInvitations(call, isPending),
  ];
}

function mayErase({ caller }: Call<Operator>, { id, email }: UserRow): Step[] {
  return [
    unchanged(anyRow(users, all(eq(users.id, id), eq(users.email, email)))),
    keepsASystemAdmin(id),
    ...leavesSystemAdminsAlone(caller, id),
  ];
}

/** Someone who deleted their own account is still named in the records, and can be erased by the id that they had. */
export const eraseAccount: Route = route(api.deleteUser, async (call) => {
  const { db, now } = call;
  const { id } = call.params;
  const stored = sql`(select ${LOGGED_ADDRESS} as value from ${auditLog} where ${givesAddressOf(id)}
    union select email from ${users} where ${eq(users.id, id)})`;
  const [user, former, texts] = await Promise.all([
    db.select().from(users).where(eq(users.id, id)).get(),
    readFormerAddresses(db, id),
    selectReadable(db, id, stored),
  ]);
  if (!user && former.length === 0) throw notFound("account");
  const own = former.filter(({ isTaken }) => !isTaken).map(({ address }) => address);
  const addresses = [...new Set([...own, ...(user ? [user.email] : [])].flatMap(spellingsOf))];
  // Only an address in another script has a spelling that is not stored.
  const isAllStored = addresses.every((each) => each === user?.email || own.includes(each));
  const readable = (isAllStored ? texts : await selectReadable(db, id, eachOf(addresses))).map(({ text }) => text);
  const target = { type: "user", id, name: ERASED };
  await commit(call, [
    ...(user ? mayErase(call, user) : []),
    ...cleanUp(call, tracesOf({ userIds: [id] }, now), chosenCleanUp(call.query)),
    ...withdrawLinks(call, id, addresses),
    ...eraseRecords(
      db,
      { userId: id, addresses },
      readable,
      user ? deleteAccount(call, target) : [audit("user.deleted", target), touches.again],
    ),
    ...startErasure(db, { userId: id, addresses, createdAt: now }),
  ]);
  return { ok: true };
});
