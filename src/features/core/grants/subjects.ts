// Whom a grant is to, or who is in a group: a member, a group, or everyone.
import { eq, type SQL, type SQLWrapper, sql } from "drizzle-orm";
import { isMember } from "../../../access/callers/callers.ts";
import { touches } from "../../../access/lease/touches.ts";
import { decide } from "../../../access/permissions/roles.ts";
import type { Call } from "../../../access/requests/route.ts";
import type { Target } from "../../../access/writes/audit.ts";
import type { Step } from "../../../access/writes/steps.ts";
import { EVERYONE_SUBJECT } from "../../../contract/resources.ts";
import { ensure, type Precondition } from "../../../platform/db/batch.ts";
import { directoryGroups } from "../../../platform/db/schema/directory.ts";
import { members } from "../../../platform/db/schema/teams.ts";
import { all, anyRow, type Db, noRow, only, rowsOf } from "../../../platform/db/sql.ts";
import { invalid, notFound } from "../../../platform/http/errors.ts";

type Value = string | SQLWrapper;

export interface Subject {
  type: "user" | "group" | "everyone";
  id: string;
  /** As it is written and stored. */
  key: string;
}

export function readSubject(key: string, field = "subject"): Subject {
  if (key === EVERYONE_SUBJECT) return { type: key, id: key, key };
  const [, type, id] = /^(user|group):([\w-]{1,100})$/.exec(key) ?? [];
  if (!id) throw invalid(field, "must be user:ID, group:ID or everyone");
  return { type: type === "user" ? type : "group", id, key };
}

export function isDirectoryGroup(id: string): boolean {
  return id.startsWith("dgr_");
}

/** Null if the workspace has no such group. */
export function groupName(workspaceId: Value, id: Value): SQL<string | null> {
  const nameIn = (table: string): SQL =>
    sql`(select named.name from ${sql.raw(table)} as named where named.id = ${id} and +named.workspace_id = ${workspaceId})`;
  return sql`coalesce(${nameIn("manual_groups")}, ${nameIn("directory_groups")})`;
}

export function accountField(column: "name" | "email", userId: Value): SQL<string | null> {
  return sql`(select named.${sql.raw(column)} from users as named where named.id = ${userId})`;
}

/** The id in a column that holds `group:ID`. */
export function groupIdIn(subject: SQLWrapper): SQL<string> {
  return sql`substr(${subject}, ${sql.raw(`${"group:".length + 1}`)})`;
}

/** For a row that names a subject, and its account if it has one. */
export function subjectNames(
  row: Record<"workspaceId" | "subject" | "userId", SQLWrapper>,
): Record<"name" | "email", SQL<string | null>> {
  return {
    name: sql`coalesce(${accountField("name", row.userId)}, ${groupName(row.workspaceId, groupIdIn(row.subject))})`,
    email: accountField("email", row.userId),
  };
}

export function seesMembers({ roles, caller }: Pick<Call, "roles" | "caller">): boolean {
  if (caller?.type === "service_key") return true;
  return (caller?.type === "user" || caller?.type === "api_key") && decide(roles, caller, "members:read").allowed;
}

/** They are all of one type. */
export function subjectsExist(workspaceId: string, ...subjects: Omit<Subject, "key">[]): Precondition[] {
  const { type } = only(subjects);
  if (type === "everyone") return [];
  const { fields, each } = rowsOf(subjects.map(({ id }) => ({ id })));
  const isThere =
    type === "user"
      ? anyRow(members, isMember(workspaceId, fields.id))
      : sql`${groupName(workspaceId, fields.id)} is not null`;
  return [
    ensure(each ? noRow(each[0], sql`not (${isThere})`) : isThere, () => notFound(type === "user" ? "member" : type)),
  ];
}

/** An entry names a person only as its target, where an erasure finds them. */
export function accountTarget(id: Value): Target {
  return { type: "user", id, name: accountField("email", id) };
}

export function targetOf(workspaceId: Value, { type, id }: { type: Subject["type"]; id: Value }): Target {
  if (type === "everyone") return { type, id, name: "Everyone" };
  return type === "user" ? accountTarget(id) : { type, id, name: groupName(workspaceId, id) };
}

/** Goes with giving a subject a grant or putting it into a group. A directory's group counts in checks from then on. */
export function noteUse(db: Db, workspaceId: string, { type, id }: Subject): Step[] {
  if (type !== "group" || !isDirectoryGroup(id)) return [];
  const isFirstUse = all(
    eq(directoryGroups.id, id),
    eq(directoryGroups.workspaceId, workspaceId),
    eq(directoryGroups.isUsed, false),
  );
  return [
    touches.groupsInIf(workspaceId, anyRow(directoryGroups, isFirstUse)),
    db.update(directoryGroups).set({ isUsed: true }).where(isFirstUse),
  ];
}

/** A cursor holds no colon. Subjects sort the same either way. */
export const inCursor = {
  write: (subject: SQLWrapper): SQL => sql`replace(${subject}, ':', '-')`,
  read: (written: string | number | undefined): string => String(written ?? "").replace("-", ":"),
};
