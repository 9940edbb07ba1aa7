// A SCIM User: what is kept of what a directory sends, and how it is given back.

import { type SQL, type SQLWrapper, sql } from "drizzle-orm";
import type { Call } from "../../../access/requests/route.ts";
import * as f from "../../../contract/fields.ts";
import { jsonBytes } from "../../../contract/fields.ts";
import type { RecordRow } from "../../../platform/db/schema/directory.ts";
import { addressKey } from "../../../platform/email-addresses.ts";
import { addressIds, formsOf } from "../../core/people/identifiers.ts";
import { recordsKnownBy } from "../../core/people/records.ts";
import { type Attributes, demandText, flagOf, get, isPrimary, textOf } from "./attributes.ts";
import { entriesOf } from "./filters.ts";
import { CORE, metaOf, ScimError } from "./format.ts";

const MAX_BYTES = 16_000;
/** Ours to say. And Okta sends a password that nobody uses, which is a secret all the same. */
const NOT_KEPT = ["id", "meta", "schemas", "groups", "password"];
const SPELLINGS = new Map(
  ["userName", "externalId", "displayName", "name", "emails", "active"].map((name) => [name.toLowerCase(), name]),
);

export type Fields = Pick<RecordRow, "userName" | "externalId" | "email" | "active" | "attributes">;

const isWork = (type: unknown): boolean => typeof type === "string" && type.toLowerCase() === "work";

export function demandSmall<Value extends object>(value: Value): Value {
  if (jsonBytes(value) <= MAX_BYTES) return value;
  throw new ScimError("invalidValue", `A user's attributes can take ${MAX_BYTES} bytes. Map fewer of them.`);
}

/** Never one that is marked as something else, such as a home address, unless it is the primary one. */
function addressIn({ emails, userName }: Attributes): string | undefined {
  const listed = Array.isArray(emails) ? emails : [];
  const atWork = listed.filter((item) => isWork(get(item, "type")));
  const preferred = [
    atWork.find(isPrimary),
    atWork[0],
    listed.find(isPrimary),
    listed.find((item) => get(item, "type") === undefined),
  ];
  const address = [...preferred.map((item) => get(item, "value")), userName]
    .map((text) => f.email.safeParse(text).data)
    .find(Boolean);
  return address && addressKey(address);
}

/** All that the user can be reached or named by. */
export function addressesOfUser({ email, userName }: Pick<RecordRow, "email" | "userName">): string[] {
  const named = f.email.safeParse(userName).data;
  return [...new Set([email, named ? addressKey(named) : email])];
}

/** A query for the records of people who have had one of the user's addresses. */
export function recordsAtAddressesOf(record: RecordRow): SQL {
  return recordsKnownBy(record.workspaceId, JSON.stringify(formsOf(addressIds(...addressesOfUser(record)))));
}

/** Whether another active user than this one stands for the account. `also` is on that user, as `other`. */
export function hasOtherListing({ id, workspaceId }: RecordRow, userId: SQLWrapper, also = sql`true`): SQL {
  return sql`exists (select 1 from directory_users as other
    where other.user_id = ${userId} and other.workspace_id = ${workspaceId} and other.id <> ${id} and other.active and ${also})`;
}

export function isKept(name: string): boolean {
  return !NOT_KEPT.includes(name.toLowerCase());
}

export function activeIn(given: Attributes): unknown {
  return entriesOf(given).findLast(([name]) => name.toLowerCase() === "active")?.[1];
}

/** What is left out of `active` or the address stays as it was: a directory that says nothing has not brought anyone back. */
export function readFields(given: Attributes, before?: RecordRow): Fields {
  const kept = entriesOf(given)
    .filter(([name]) => isKept(name))
    .map(([name, value]) => [SPELLINGS.get(name.toLowerCase()) ?? name, value]);
  const { active: flag, ...attributes } = demandSmall(Object.fromEntries(kept));
  for (const name of ["userName", "externalId"])
    if (typeof attributes[name] === "number") attributes[name] = textOf(attributes[name], name);
  const userName = demandText(attributes.userName, "userName").toLowerCase();
  const active = flag === undefined || flag === null ? (before?.active ?? true) : flagOf(flag);
  if (active === undefined) throw new ScimError("invalidValue", "active must be true or false.");
  // Entra puts an id before the userName of someone whom it has deleted.
  const email = (before && !active ? before.email : addressIn(attributes)) ?? before?.email;
  if (!email) throw new ScimError("invalidValue", "A user needs an email address, in emails or as the userName.");
  return { userName, externalId: textOf(attributes.externalId, "externalId") ?? null, email, active, attributes };
}

export function presentRecord(call: Call, row: RecordRow, groups: object[] | undefined): object {
  const schemas = [`${CORE}:User`, ...Object.keys(row.attributes).filter((name) => name.startsWith("urn:"))];
  return { schemas, id: row.id, ...row.attributes, active: row.active, groups, meta: metaOf(call, "User", row) };
}
