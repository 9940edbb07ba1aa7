import { eq, type SQL, sql } from "drizzle-orm";
import { type Caller, PROVED, responsibleAccountOf } from "../../../access/callers/callers.ts";
import type { Call } from "../../../access/requests/route.ts";
import { touchListed } from "../../../access/resources/directory-touches.ts";
import { type AuditDetails, account, audit } from "../../../access/writes/audit.ts";
import type { Step } from "../../../access/writes/steps.ts";
import type { User } from "../../../contract/api/accounts.ts";
import type { App } from "../../../contract/apps.ts";
import { hashPassword } from "../../../platform/crypto/passwords.ts";
import { newId } from "../../../platform/crypto/tokens.ts";
import { ensure, type Precondition, StaleRead, unchanged } from "../../../platform/db/batch.ts";
import { type UserRow, users } from "../../../platform/db/schema/accounts.ts";
import { members } from "../../../platform/db/schema/teams.ts";
import { all, anyRow, type Db, fold, insertEach, noRow, rowsOf } from "../../../platform/db/sql.ts";
import { isAnyAddressOf } from "../../../platform/email-addresses.ts";
import { ApiError } from "../../../platform/http/errors.ts";
import { localeInUse, offeredLocale } from "../../../platform/http/locales.ts";
import { iso } from "../../../platform/time.ts";
import { trustNetwork } from "./guessing.ts";

export function presentUser(user: UserRow, session?: { ssoWorkspaceId?: string | null }): User {
  return {
    id: user.id,
    email: user.email,
    name: user.name,
    system_role: user.systemRole,
    email_verified: user.emailVerified,
    mfa_enabled: user.mfaEnabled,
    has_password: user.passwordHash !== "",
    locale: user.locale,
    sso_workspace_id: session?.ssoWorkspaceId ?? undefined,
    created_at: iso(user.createdAt),
  };
}

/** The account of a caller who was just authenticated. */
export async function readUser(db: Db, id: string): Promise<UserRow> {
  const user = await db.select().from(users).where(eq(users.id, id)).get();
  if (!user) throw new StaleRead();
  return user;
}

export function accountRow(
  now: number,
  given: Pick<UserRow, "email" | "name" | "passwordHash" | "emailVerified"> & Partial<UserRow>,
): UserRow {
  return {
    id: given.id ?? newId("usr"),
    search: fold(given.email, given.name),
    systemRole: "user",
    mfaEnabled: false,
    suspended: false,
    createdAt: now,
    storageQuotaMb: null,
    maxWorkspaces: null,
    externalId: null,
    isVerifiedBlind: false,
    passwordChanges: 0,
    sharedAt: null,
    locale: null,
    ...given,
  };
}

/** One or more, whose addresses the batch has shown to be free. */
export function addAccounts(db: Db, accounts: readonly UserRow[], details: AuditDetails = {}): Step[] {
  const rows = rowsOf(accounts);
  const { fields, each } = rowsOf(accounts.map(account));
  return [
    insertEach(db, users, rows.fields, rows.from),
    audit("user.registered", { ...fields, type: "user" }, { ...details, each }),
  ];
}

/** With no password, the caller adds another way in to the same commit. */
export async function newAccount(
  call: Call,
  { email, name, password, locale: given }: { email: string; name: string; password?: string; locale?: string },
  emailVerified: boolean,
): Promise<{ user: UserRow; steps: Step[] }> {
  const locale = offeredLocale(call, given) ?? localeInUse(call);
  const passwordHash = password === undefined ? "" : await hashPassword(password);
  const user = accountRow(call.now, { email, name, passwordHash, emailVerified, locale });
  return { user, steps: [...addAccounts(call.db, [user], { actor: account(user) }), trustNetwork(call, email)] };
}

/** For someone who gave no name. */
export function nameFrom(email: string): string {
  return email.slice(0, Math.min(200, email.lastIndexOf("@"))).toWellFormed();
}

/** Whether whoever can sign in to the account is known to be whoever reads its mail. Only then does its address let anyone in. */
export function isProved(user: Pick<UserRow, "emailVerified" | "isVerifiedBlind">): boolean {
  return user.emailVerified && !user.isVerifiedBlind;
}

/** The address may have changed since the app was let in, and one that asks is never told an unproved one. */
export function demandAddressFor(app: App | undefined, user: UserRow): void {
  if (app?.require_verified_email && !isProved(user))
    throw new ApiError("unauthenticated", "The account's address is not verified. Sign in again.");
}

export function hasProvedAddress(
  userId: string,
  message = "Your address was verified elsewhere. Open a new link in the browser where you are signed in.",
): Precondition {
  return ensure(anyRow(users, all(eq(users.id, userId), PROVED)), () => new ApiError("email_not_verified", message));
}

/** Comes before an address is proved, which makes its account count in a directory's groups. */
export function touchIfUnproved(call: Pick<Call, "roles">, userId: string, when?: SQL): Step[] {
  const isUnproved = anyRow(users, all(eq(users.id, userId), sql`not ${PROVED}`, when));
  return touchListed(call, sql`record.user_id = ${userId} and ${isUnproved}`);
}

export function markVerified(call: Call, user: { id: string; email: string }, isBlind: SQL = sql`false`): Step[] {
  const unverified: SQL = all(eq(users.id, user.id), sql`not ${users.emailVerified}`);
  return [
    audit("user.email_verified", account(user), { actor: account(user), each: [users, unverified] }),
    ...touchIfUnproved(call, user.id),
    call.db
      .update(users)
      .set({ emailVerified: true, isVerifiedBlind: isBlind })
      .where(all(eq(users.id, user.id), sql`not ${PROVED}`)),
  ];
}

/** Holds unless this account is the only one who can still reach the backoffice. */
export function keepsASystemAdmin(userId: string): Precondition {
  const admins = sql`select 1 from users as admins where admins.system_role = 'admin' and not admins.suspended`;
  return ensure(
    sql`(not exists (${admins} and admins.id = ${userId}) or exists (${admins} and admins.id <> ${userId}))`,
    () => new ApiError("last_system_admin", "This is the last system admin. Make someone else one first."),
  );
}

/** With `REQUIRE_VERIFIED_EMAIL`. A key is judged by whoever was shown it, for as long as they have an account. */
export function hasVerifiedAddress({ settings, caller }: Call<Caller>, inOrderTo: string): Precondition[] {
  if (!settings.REQUIRE_VERIFIED_EMAIL) return [];
  const who = caller.type === "user" ? "Verify your email address" : "Whoever made this key must verify their address";
  const unverified = all(eq(users.id, responsibleAccountOf(caller)), eq(users.emailVerified, false));
  return [ensure(noRow(users, unverified), () => new ApiError("email_not_verified", `${who} to ${inOrderTo}.`))];
}

/** Sets an account's name or address, and the text that searches find it by. */
export function rename(db: Db, user: UserRow, values: Partial<Pick<UserRow, "name" | "email">>): Step[] {
  const { name, email } = { ...user, ...values };
  const search = fold(email, name);
  const isUser = eq(users.id, user.id);
  const joinedAs = email === user.email ? undefined : sql`coalesce(${members.joinedAs}, ${user.email})`;
  return [
    unchanged(anyRow(users, all(isUser, eq(users.email, user.email), eq(users.name, user.name)))),
    db.update(users).set({ name, email, search }).where(isUser),
    db.update(members).set({ search, joinedAs }).where(eq(members.userId, user.id)),
  ];
}

export function isAddressFree(email: string): Precondition {
  return ensure(
    noRow(users, isAnyAddressOf(users.email, [email])),
    () => new ApiError("email_taken", "This address already has an account. Sign in, or reset its password."),
  );
}
