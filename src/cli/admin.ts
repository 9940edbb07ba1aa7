import { randomBytes } from "node:crypto";
import { parseArgs } from "node:util";
import { sql } from "drizzle-orm";
import { SQLiteSyncDialect } from "drizzle-orm/sqlite-core";
import { email as emailField } from "../contract/fields.ts";
import type { SystemRole } from "../contract/permissions.ts";
import { isNotLastAdmin } from "../platform/db/system-admins.ts";
import { deployedBindings, execute, findDatabase, withDatabase } from "./cloudflare.ts";
import { withLocalDatabase } from "./local.ts";
import { stateDirectory, UsageError } from "./project.ts";
import { configFor } from "./wrangler.ts";

export const ADMIN_HELP = `Usage: rolecall admin grant|revoke EMAIL [--state DIR | --remote [--name NAME]]

Gives an existing account the system admin role, or takes it away.

  --state DIR   the local service's data; .rolecall by default
  --remote      the deployed service, through wrangler
  --name NAME   the name it was deployed under; rolecall by default`;

interface Account {
  system_role: SystemRole;
}

/** One batch: the audit entry, the change, and the account as it then is. Wrangler takes no bound parameters. */
function statements(email: string, role: SystemRole): string[] {
  const allowed = role === "user" ? isNotLastAdmin(sql`users.id`) : sql`true`;
  const changes = sql`email = ${email} and system_role <> ${role} and ${allowed}`;
  const id = `aud_${randomBytes(12).toString("hex")}`;
  return [
    sql`insert into audit_log (id, backoffice, action, actor_type, actor_name, target_type, target_id, target_name, changes, created_at)
      select ${id}, 1, 'user.updated', 'system', 'Command line', 'user', id, email,
        json_object('system_role', json_object('from', system_role, 'to', ${role})), ${Date.now()}
      from users where ${changes}`,
    sql`update users set system_role = ${role} where ${changes}`,
    sql`select system_role from users where email = ${email}`,
  ].map((statement) => new SQLiteSyncDialect().sqlToQuery(statement.inlineParams()).sql);
}

async function executeRemotely(name: string | undefined, batch: string[]): Promise<{ results: Account[] }[]> {
  const config = configFor(name);
  const deployed = await deployedBindings(config);
  const id = deployed && (await findDatabase(config, deployed));
  if (!id) throw new UsageError(`${config.name} is not deployed in this account. Deploy it first, or pass its --name.`);
  return execute(withDatabase(config, id), batch);
}

export async function admin(args: string[]): Promise<void> {
  const { values, positionals } = parseArgs({
    args,
    allowPositionals: true,
    options: { state: { type: "string" }, remote: { type: "boolean" }, name: { type: "string" } },
  });
  const [action, address, ...extra] = positionals;
  if ((action !== "grant" && action !== "revoke") || address === undefined || extra.length > 0)
    throw new UsageError(ADMIN_HELP);
  if (values.remote && values.state !== undefined) throw new UsageError("Pass --state or --remote, not both.");
  if (!values.remote && values.name !== undefined) throw new UsageError("--name goes with --remote.");
  const email = emailField.safeParse(address).data;
  if (email === undefined) throw new UsageError(`${address} is not an email address.`);

  const role = action === "grant" ? "admin" : "user";
  const batch = statements(email, role);
  const results = values.remote
    ? await executeRemotely(values.name, batch)
    : await withLocalDatabase(stateDirectory(values.state), (db) =>
        db.batch<Account>(batch.map((text) => db.prepare(text))),
      );
  const account = results.at(-1)?.results[0];
  if (!account) throw new UsageError(`There is no account for ${email}. Register it first.`);
  if (account.system_role !== role)
    throw new UsageError(`${email} is the last system admin. Grant the role to someone else first.`);
  console.log(`${email} is ${role === "admin" ? "now" : "no longer"} a system admin.`);
}
