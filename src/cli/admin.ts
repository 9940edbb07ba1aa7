import { parseArgs } from "node:util";
import { eq, type SQL, sql } from "drizzle-orm";
import { isMember } from "../access/callers/callers.ts";
import { touches } from "../access/lease/touches.ts";
import { account, audit } from "../access/writes/audit.ts";
import { typedEmail } from "../contract/fields.ts";
import type { SystemRole } from "../contract/permissions.ts";
import { newUserToken } from "../features/core/accounts/tokens.ts";
import { admitSuccessor } from "../features/core/membership/admission.ts";
import { updateAccount } from "../features/operations/backoffice/account-update.ts";
import { unchanged } from "../platform/db/batch.ts";
import { users } from "../platform/db/schema/accounts.ts";
import { all, anyRow } from "../platform/db/sql.ts";
import { isAccountOf } from "../platform/email-addresses.ts";
import { ApiError } from "../platform/http/errors.ts";
import { UsageError } from "./project.ts";
import { asText } from "./query.ts";
import { openService, SERVICE_FLAGS, type Service } from "./service-database.ts";
import { createKey, keyName, listKeys, revokeKey } from "./service-keys.ts";
import { commitTo, db, THE_SERVICE, waitOutLongestLease } from "./writes.ts";

export const ADMIN_HELP = `Usage: rolecall admin ACTION [--state DIR | --remote [--name NAME]]

  grant EMAIL        give an existing account the system admin role
  revoke EMAIL       take that role away
  reset-link EMAIL   print a link that sets the account's password, for when no mail can reach them
  successor WORKSPACE_ID EMAIL
                     add an account to a workspace whose only member is lost, so that the backoffice can hand it over
  flush              make every isolate read its callers afresh, after a restore or SQL run by hand

  key create NAME    print a new service key for your backend; with --read-only, one that changes nothing
  key list           list the service keys
  key revoke KEY     end a service key, by its name or id

  --state DIR        the local service's data; .rolecall by default
  --remote           the deployed service, through wrangler
  --name NAME        the name it was deployed under; rolecall by default`;

interface Account {
  id: string;
  email: string;
  email_verified: number;
  suspended: number;
}

async function demandAccount(service: Service, email: string): Promise<Account> {
  const question = sql`select id, email, email_verified, suspended from users where ${isAccountOf(email)}`;
  const [user] = await service.query<Account>(asText([question]));
  if (!user) throw new UsageError(`There is no account for ${email}. Register it first.`);
  return user;
}

/** `asRead` is for the write, which must find the account still so. */
async function demandActiveAccount(service: Service, email: string): Promise<{ user: Account; asRead: SQL }> {
  const user = await demandAccount(service, email);
  if (user.suspended) throw new UsageError(`${email} is suspended. Restore the account in the backoffice first.`);
  return { user, asRead: all(eq(users.id, user.id), eq(users.email, user.email), eq(users.suspended, false)) };
}

/** Only routes under /admin and viewings ask for the role, and the primary judges those, so there is no lease to wait out. */
async function setSystemRole(service: Service, email: string, role: SystemRole): Promise<void> {
  const user = await demandAccount(service, email);
  await commitTo(service, updateAccount(db, user, { systemRole: role })).catch((error: unknown) => {
    if (!(error instanceof ApiError && error.code === "last_system_admin")) throw error;
    throw new UsageError(`${email} is the last system admin. Grant the role to someone else first.`);
  });
  console.log(`${email} is ${role === "admin" ? "now" : "no longer"} a system admin.`);
  if (role === "admin" && !user.email_verified)
    console.warn(
      `Warning: this address is not verified, so anyone may have registered it. If it was not you or someone you know, run: rolecall admin revoke ${email}`,
    );
}

async function printResetLink(service: Service, email: string): Promise<void> {
  const url = service.publicUrl();
  const { user, asRead } = await demandActiveAccount(service, email);
  const { value, store } = newUserToken({ db, now: Date.now() }, "recover", asRead);
  await commitTo(service, [
    unchanged(anyRow(users, asRead)),
    audit("user.reset_link_printed", account(user)),
    touches.nobody,
    store,
  ]);
  console.log(
    `This link works once, for an hour. Give it only to the owner of ${email}.\n${url}/reset-password#${value}`,
  );
}

/** A system admin who could pick the next owner could pick an account of their own. The operator is trusted. */
async function addSuccessor(service: Service, workspaceId: string, email: string): Promise<void> {
  const question = sql`select name from workspaces where id = ${workspaceId} and deleted_at is null`;
  const [workspace] = await service.query<{ name: string }>(asText([question]));
  if (!workspace)
    throw new UsageError(`There is no workspace with the id ${workspaceId}. Its page in the backoffice has it.`);
  const { user, asRead } = await demandActiveAccount(service, email);
  const isIn = sql`select 1 from members where ${isMember(workspaceId, user.id)}`;
  if ((await service.query(asText([isIn]))).length > 0) throw new UsageError(`${email} is in this workspace already.`);
  await commitTo(service, [
    unchanged(anyRow(users, asRead)),
    ...admitSuccessor(
      { db, now: Date.now() },
      { workspaceId, userId: user.id, email: user.email },
      { backoffice: true },
    ),
    touches.nobody,
  ]).catch((error: unknown) => {
    throw error instanceof ApiError ? new UsageError(error.message) : error;
  });
  console.log(
    `${email} is now a user in ${JSON.stringify(workspace.name)}. A system admin can choose Make owner on them.`,
  );
  if (!user.email_verified) console.warn("Warning: this address is not verified, so anyone may have registered it.");
}

function addressIn(typed: string): string {
  const email = typedEmail.safeParse(typed).data;
  if (email === undefined) throw new UsageError(`${typed} is not an email address.`);
  return email;
}

async function flush(service: Service): Promise<void> {
  await commitTo(service, [audit("access.flushed", THE_SERVICE, { voidsTallies: true }), touches.everyone]);
  await waitOutLongestLease();
  console.log("Every caller is now judged by the database as it is.");
}

async function key([verb, name, ...extra]: string[], readOnly: boolean, open: () => Promise<Service>): Promise<void> {
  if (verb === "list" && name === undefined) return listKeys(await open());
  if (name === undefined || extra.length > 0 || (verb !== "create" && verb !== "revoke"))
    throw new UsageError(ADMIN_HELP);
  const tidy = keyName(name);
  return verb === "create" ? createKey(await open(), tidy, readOnly) : revokeKey(await open(), tidy);
}

export async function admin(args: string[]): Promise<void> {
  const options = { ...SERVICE_FLAGS, "read-only": { type: "boolean", default: false } } as const;
  const { values, positionals } = parseArgs({ args, allowPositionals: true, options });
  const [action, address, ...extra] = positionals;
  if (values["read-only"] && (action !== "key" || address !== "create"))
    throw new UsageError("--read-only goes with key create.");
  if (action === "key") return key(positionals.slice(1), values["read-only"], () => openService(values));
  if (action === "flush" && address === undefined) return flush(await openService(values));
  if (action === "successor" && address && extra[0] && extra.length === 1)
    return addSuccessor(await openService(values), address, addressIn(extra[0]));
  if (address === undefined || extra.length > 0 || !["grant", "revoke", "reset-link"].includes(action ?? ""))
    throw new UsageError(ADMIN_HELP);
  const email = addressIn(address);
  const service = await openService(values);
  if (action === "reset-link") return printResetLink(service, email);
  return setSystemRole(service, email, action === "grant" ? "admin" : "user");
}
