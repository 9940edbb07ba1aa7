import { type SQL, type SQLWrapper, sql } from "drizzle-orm";

/** The last system admin stays one: true unless this account is the only one who can still reach the backoffice. */
export function isNotLastAdmin(userId: string | SQLWrapper): SQL {
  const admins = sql`select 1 from users as admins where admins.system_role = 'admin' and not admins.suspended`;
  return sql`(not exists (${admins} and admins.id = ${userId}) or exists (${admins} and admins.id <> ${userId}))`;
}
