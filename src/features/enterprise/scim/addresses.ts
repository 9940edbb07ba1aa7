// A user's addresses, for filters alone. Only the record's own `email` says who they are.
import { eq, type SQL, sql } from "drizzle-orm";
import type { Step } from "../../../access/writes/steps.ts";
import { directoryAddresses, type RecordRow } from "../../../platform/db/schema/directory.ts";
import { all, type Db, insertEach, rowsOf } from "../../../platform/db/sql.ts";
import { addressKey } from "../../../platform/email-addresses.ts";
import { get } from "./attributes.ts";

/** The record's own address is indexed already, and counts as the work one. So most users have none of these. */
function othersOf({ attributes, email }: RecordRow): { address: string; type: string }[] {
  return [get(attributes, "emails")].flat().flatMap((item) => {
    const [value, given] = [get(item, "value"), get(item, "type")];
    if (typeof value !== "string") return [];
    const [address, type] = [addressKey(value.toLowerCase()), typeof given === "string" ? given.toLowerCase() : ""];
    return address === email && ["work", ""].includes(type) ? [] : [{ address, type }];
  });
}

export function forgetAddresses(db: Db, { workspaceId, id }: RecordRow): Step {
  return db
    .delete(directoryAddresses)
    .where(all(eq(directoryAddresses.recordId, id), eq(directoryAddresses.workspaceId, workspaceId)));
}

/** Comes after the record is written. */
export function indexAddresses(db: Db, record: RecordRow): Step[] {
  const others = othersOf(record);
  if (others.length === 0) return [];
  const { fields, from } = rowsOf(others);
  return [
    insertEach(db, directoryAddresses, { ...fields, workspaceId: record.workspaceId, recordId: record.id }, from),
  ];
}

/** On `directory_users`. The condition is on `address` and `type`. */
export function hasAddress(condition: SQL): SQL {
  return sql`(exists (select 1 from (select directory_users.email as address, 'work' as type) where ${condition})
    or exists (select 1 from directory_addresses where record_id = directory_users.id and ${condition}))`;
}
