// Finding users, and the groups that each is in.

import { eq, type SQL, sql } from "drizzle-orm";
import type { Directory } from "../../../access/callers/callers.ts";
import type { Call } from "../../../access/requests/route.ts";
import { countRows } from "../../../platform/db/paging.ts";
import { directoryUsers } from "../../../platform/db/schema/directory.ts";
import { all, isOneOf, only, type Reading } from "../../../platform/db/sql.ts";
import { inBucket } from "../../../platform/db/tallies.ts";
import { isAnyAddressOf, spellingsOf } from "../../../platform/email-addresses.ts";
import { hasAddress } from "./addresses.ts";
import { flagOf } from "./attributes.ts";
import { candidates, filterToSql, type Index, parseFilter, type Searches } from "./filters.ts";
import { ENTERPRISE, MEMBERSHIPS_IN_A_PAGE, ScimError } from "./format.ts";
import { type AttributeQuery, type Found, type ListQuery, wants } from "./queries.ts";
import { presentRecord } from "./user-records.ts";

interface Membership {
  recordId: string;
  value: string;
  display: string;
}

/** By user, and one more than a page can hold. */
export function selectGroups(
  { db, caller }: Call<Directory>,
  query: AttributeQuery,
  recordIds: string[],
): Reading<Membership> & PromiseLike<Membership[]> {
  const fields = {
    recordId: sql<string>`record_id`.as("record_id"),
    value: sql<string>`group_id`.as("group_id"),
    display: sql<string>`name`.as("name"),
  };
  return db
    .select(fields)
    .from(sql`group_members cross join directory_groups on id = group_id`)
    .where(sql`group_members.workspace_id = ${caller.workspaceId} and ${isOneOf(sql`record_id`, recordIds)}`)
    .orderBy(sql`record_id, group_id`)
    .limit(wants(query, "groups") ? MEMBERSHIPS_IN_A_PAGE + 1 : 0);
}

/** Undefined where the list is not known to be whole. */
export function presentGroups(recordId: string, memberships: Membership[]): object[] | undefined {
  const cutAt = memberships[MEMBERSHIPS_IN_A_PAGE]?.recordId;
  if (cutAt !== undefined && recordId >= cutAt) return undefined;
  return memberships.filter((each) => each.recordId === recordId).map(({ value, display }) => ({ value, display }));
}

/** Entra asks whether a user has this manager, and sets one in any of these forms. */
function hasManager(value: string): SQL {
  const held = [`$."${ENTERPRISE}".manager`, "$.manager"].flatMap((path) =>
    ["", ".value", "[0].value"].map((form) => sql.raw(`attributes ->> '${path}${form}'`)),
  );
  return sql`${value} in (${sql.join(held, sql`, `)})`;
}

function isActive(value: string): SQL {
  const flag = flagOf(value);
  if (flag === undefined) throw new ScimError("invalidFilter", "active must be true or false.");
  return eq(directoryUsers.active, flag);
}

const isAddress = (value: string): SQL => isAnyAddressOf(sql`address`, [value.toLowerCase()]);

export const USER_SEARCHES: Searches = {
  id: (value) => eq(directoryUsers.id, value),
  username: (value) => eq(directoryUsers.userName, value.toLowerCase()),
  externalid: (value) => eq(directoryUsers.externalId, value),
  displayname: (value) => sql`attributes ->> 'displayName' = ${value} collate nocase`,
  active: isActive,
  manager: hasManager,
  emails: isAddress,
  "emails.value": isAddress,
  "emails.type": (value) => sql`type = ${value.toLowerCase()}`,
};

const BY_ADDRESS = { names: ["emails", "emails.value"], stored: (email: string) => spellingsOf(email.toLowerCase()) };

const INDEXES: Index[] = [
  { names: ["id"], table: "directory_users", column: "id" },
  { names: ["username"], table: "directory_users", column: "user_name", stored: (name) => name.toLowerCase() },
  { names: ["externalid"], table: "directory_users", column: "external_id" },
  { ...BY_ADDRESS, table: "directory_users", column: "email" },
  { ...BY_ADDRESS, table: "directory_addresses", column: "address", id: "record_id" },
];

/** For everyone, or for those who are or are not active. */
function tallyFor(scope: string, filter: string | undefined): Parameters<typeof countRows>[3] {
  if (filter === undefined) return { scope };
  const condition = parseFilter(filter);
  if ("op" in condition || condition.name.toLowerCase() !== "active") return undefined;
  return { scope, which: inBucket(flagOf(String(condition.value)) === true ? "active" : "inactive") };
}

export async function findUsers(call: Call<Directory>, query: ListQuery, searches = USER_SEARCHES): Promise<Found> {
  const { db, caller } = call;
  const matches = filterToSql(query.filter, searches, new Map([["emails", hasAddress]]));
  const among = candidates(caller.workspaceId, query.filter, INDEXES);
  const where = all(among ?? eq(directoryUsers.workspaceId, caller.workspaceId), matches);
  // With candidates, the + keeps SQLite on the index that finds the user, and off the one that orders everyone.
  const order = sql.raw(`${among ? "+" : ""}created_at, rowid`);
  const [rows, counted] = await Promise.all([
    db
      .select()
      .from(directoryUsers)
      .where(where)
      .orderBy(order)
      .limit(query.count)
      .offset(query.startIndex - 1),
    countRows(db, directoryUsers, where, tallyFor(caller.workspaceId, query.filter)),
  ]);
  const { total } = only(counted);
  const ids = rows.map(({ id }) => id);
  const memberships = ids.length > 0 ? await selectGroups(call, query, ids) : [];
  return { resources: rows.map((row) => presentRecord(call, row, presentGroups(row.id, memberships))), total };
}
