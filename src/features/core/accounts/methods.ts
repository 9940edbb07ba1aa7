// The ways into an account besides its password: passkeys, and identities at providers.

import { eq, isNull, type SQL, sql } from "drizzle-orm";
import { type Person, PROVED } from "../../../access/callers/callers.ts";
import { isUsablePasskey } from "../../../access/callers/passkeys.ts";
import { touches } from "../../../access/lease/touches.ts";
import type { Call } from "../../../access/requests/route.ts";
import { account, audit } from "../../../access/writes/audit.ts";
import type { Step } from "../../../access/writes/steps.ts";
import { isOn } from "../../../contract/switches.ts";
import { ensure, type Precondition } from "../../../platform/db/batch.ts";
import { sessions, users, userTokens } from "../../../platform/db/schema/accounts.ts";
import { connections } from "../../../platform/db/schema/connections.ts";
import { identities, passkeys, unlinked } from "../../../platform/db/schema/sign-in-methods.ts";
import { all, anyRow, type Db, insertEach, isOneOf } from "../../../platform/db/sql.ts";
import { ApiError } from "../../../platform/http/errors.ts";
import type { Settings } from "../../../platform/settings.ts";
import { endConnections } from "../connections/ending.ts";

/** Of each kind. They belong to no workspace, so this bounds them in place of the storage quota. */
const MAX_METHODS = 20;

/** How the audit log, and a sign-in that waits for its second factor, name a mailed code. */
export const BY_CODE = "email_code";

export type Holder = { id: string; email: string };
type Methods = typeof passkeys | typeof identities;

export function isMethodOf(table: Methods, userId: string): SQL {
  return all(eq(table.userId, userId), table === identities ? isNull(identities.connectionId) : undefined);
}

function countOf(table: Methods, userId: string): SQL {
  return sql`(select count(*) from ${table} where ${isMethodOf(table, userId)})`;
}

export async function countMethods(db: Db, userId: string): Promise<number> {
  const total = sql<number>`${countOf(passkeys, userId)} + ${countOf(identities, userId)}`;
  return (await db.select({ total }).from(users).where(eq(users.id, userId)).get())?.total ?? 0;
}

/** For a way in that the mailbox alone gives. Whoever holds the others may be someone else, if the address has passed on. */
export function noteEntryByMail({ db, now, settings }: Call, userId: string, by: "reset" | "sign_in"): Step {
  const hasOthers =
    by === "reset" ? sql`${countOf(passkeys, userId)} + ${countOf(identities, userId)} > 0` : isHeld(settings, userId);
  return db
    .update(users)
    .set({ sharedAt: sql`iif(${hasOthers}, ${now}, null)` })
    .where(eq(users.id, userId));
}

export function hasRoomFor(table: Methods, userId: string): Precondition {
  const what = table === passkeys ? "passkeys" : "linked providers";
  return ensure(
    sql`${countOf(table, userId)} < ${MAX_METHODS}`,
    () => new ApiError("conflict", `An account can have ${MAX_METHODS} ${what}. Remove one first.`),
  );
}

/** A passkey for another host lets nobody in. */
export function hasPasswordOrPasskey(settings: Settings, userId: string | SQL): SQL {
  const hasPassword = sql`exists (select 1 from users as holder where holder.id = ${userId} and holder.password_hash <> '')`;
  const hasPasskey = anyRow(passkeys, isUsablePasskey(settings, userId));
  return sql`(${hasPassword} or ${hasPasskey})`;
}

/** A provider that is no longer configured lets nobody in. */
function hasCredential(settings: Settings, userId: string | SQL): SQL {
  const isOffered = isOneOf(identities.provider, Object.keys(settings.config.providers));
  const hasProvider = anyRow(identities, all(eq(identities.userId, userId), isOffered));
  return sql`(${hasPasswordOrPasskey(settings, userId)} or ${hasProvider})`;
}

/** Besides single sign-on. */
export function hasAWayIn(settings: Settings, userId: string): SQL {
  if (!isOn(settings.config, "email_code")) return hasCredential(settings, userId);
  return sql`(${hasCredential(settings, userId)} or ${anyRow(users, all(eq(users.id, userId), PROVED))})`;
}

/** Someone can get in to the account with neither its mailbox nor single sign-on. It may have no credential, by a mailed code. */
export function isHeld(settings: Settings, userId: string | SQL): SQL {
  const isSignedIn = anyRow(sessions, all(eq(sessions.userId, userId), sql`+${sessions.ssoWorkspaceId} is null`));
  const canMove = anyRow(userTokens, all(eq(userTokens.userId, userId), eq(userTokens.purpose, "change_email")));
  return sql`(${hasCredential(settings, userId)} or ${isSignedIn} or ${canMove})`;
}

function keepsAWayIn({ settings, caller }: Call<Person>): Precondition {
  const message = "This is your last way to sign in. First set a password, add a passkey or link a provider.";
  return ensure(hasAWayIn(settings, caller.id), () => new ApiError("last_sign_in_method", message));
}

/** Comes before they are deleted. A stolen account elsewhere may go on vouching for the address. */
function noteUnlinked(db: Db, which: SQL): Step {
  const { userId, issuer, subject } = identities;
  return insertEach(
    db,
    unlinked,
    { userId, issuer, subject },
    sql`from ${identities} where ${which}`,
  ).onConflictDoNothing();
}

/** For an account that takes another's address, which that one's providers may go on vouching for. */
export function distrustProvidersOf(db: Db, oldId: string, userId: string): Step[] {
  const inherit = (table: typeof identities | typeof unlinked, which: SQL): Step => {
    const row = { userId, issuer: table.issuer, subject: table.subject };
    return insertEach(db, unlinked, row, sql`from ${table} where ${which}`).onConflictDoNothing();
  };
  return [inherit(identities, isMethodOf(identities, oldId)), inherit(unlinked, eq(unlinked.userId, oldId))];
}

/** Whoever has lost a device must be able to shut it out, so what it opened ends too, except where they are now. */
export function removeMethod(call: Call<Person>, table: Methods, id: string): Step[] {
  const { db, caller } = call;
  const isThis = all(eq(table.id, id), eq(table.userId, caller.id));
  const opened = all(eq(sessions.userId, caller.id), eq(sessions.openedWithId, id));
  return [
    ...(table === identities ? [noteUnlinked(db, isThis)] : []),
    db.delete(table).where(isThis),
    keepsAWayIn(call),
    db.delete(sessions).where(all(opened, sql`coalesce(${sessions.parentId}, ${sessions.id}) <> ${caller.signInId}`)),
    db.update(sessions).set({ hasTwoFactors: false }).where(opened),
    ...endConnections(db, all(eq(connections.userId, caller.id), eq(connections.openedWithId, id)), "signed_out"),
    db
      .delete(userTokens)
      .where(all(eq(userTokens.userId, caller.id), isOneOf(userTokens.purpose, ["mfa", "proof", "change_email"]))),
    touches.account(caller.id),
  ];
}

/** For a commit that also ends every session. */
export function removeAllMethods(db: Db, user: Holder, when?: SQL): Step[] {
  const ownPasskeys = all(eq(passkeys.userId, user.id), when);
  const ownIdentities = all(isMethodOf(identities, user.id), when);
  const [target, provider] = [account(user), { from: identities.provider }];
  return [
    audit("user.passkey_removed", target, { each: [passkeys, ownPasskeys] }),
    audit("user.identity_unlinked", target, { each: [identities, ownIdentities], changes: { provider } }),
    noteUnlinked(db, ownIdentities),
    db.delete(passkeys).where(ownPasskeys),
    // Those of single sign-on too. The right one comes back by its address.
    db.delete(identities).where(all(eq(identities.userId, user.id), when)),
  ];
}
