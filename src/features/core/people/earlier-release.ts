// Release 0.2.0 serves beside this one during a deploy. It knows who is kept out by `removals`, and nothing of `people`.

import { type SQL, type SQLWrapper, sql } from "drizzle-orm";
import { applicants, people } from "../../../platform/db/schema/people.ts";
import { removals } from "../../../platform/db/schema/sso.ts";
import { type Db, insertEach, type Statement } from "../../../platform/db/sql.ts";

/** Whether that release has shut out someone by one of these, and the cron has yet to copy it. `identifiers` is JSON. */
export function hasUncopiedRemoval(
  workspaceId: SQLWrapper,
  identifiers: SQLWrapper,
  { byDirectory = false } = {},
): SQL {
  return sql`exists (select 1 from removals as late indexed by removals_uncopied where late.copied = 0
    ${byDirectory ? sql`and late.by_directory` : undefined}
    and late.workspace_id = ${workspaceId} and late.subject in (select value from json_each(${identifiers})))`;
}

/** Comes after records are barred, so that it keeps their accounts out too. `which` is on `people`. */
export function noteRemovals(db: Db, which: SQL): Statement {
  const row = {
    workspaceId: people.workspaceId,
    subject: sql`held.identifier`,
    byDirectory: sql`${people.status} = 'deactivated'`,
    isCopied: true,
  };
  const from = sql`from ${people} cross join person_identifiers as held
    on held.workspace_id = ${people.workspaceId} and held.person_id = ${people.id} where ${which} and held.kind = 'account'`;
  return insertEach(db, removals, row, from).onConflictDoNothing();
}

/** For the applicants, once someone entitled has let them in. */
export function forgetRemovals(db: Db): Statement {
  const theirs = sql`select noted.rowid from ${applicants} cross join json_each(${applicants.identifiers})
    cross join removals as noted on noted.workspace_id = ${applicants.workspaceId} and noted.subject = value`;
  return db.delete(removals).where(sql`${removals}.rowid in (${theirs})`);
}
