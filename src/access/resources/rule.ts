// The rule for resources: a member holds a permission on one if their role does, or a live grant there or above gives it.
import type { DenialReason } from "../../contract/permissions.ts";
import { EVERYONE_SUBJECT } from "../../contract/resources.ts";
import type { RoleTable } from "../../contract/role-table.ts";
import { decide, definitionOf, exclusion, isInScope, type Subject } from "../permissions/roles.ts";

export interface Grant {
  subject: string;
  role: string;
  expiresAtMs: number | null;
}

/** A resource, or the workspace, with its grants. */
export interface Place {
  /** `type:id`. */
  key: string;
  type: string;
  /** At least those that may be the member's. */
  grants: readonly Grant[];
}

/** Each group that a member is in, as a subject, with the group inside it that they are in, or null if directly. */
export type Groups = ReadonlyMap<string, string | null>;

export const NO_GROUPS: Groups = new Map();

/** The ids of the groups from the member's own up to this subject. Empty if it is not a group of theirs. */
export function chainTo(subject: string, groups: Groups): string[] {
  const chain: string[] = [];
  for (let group = groups.has(subject) ? subject : null; group; group = groups.get(group) ?? null)
    chain.unshift(group.slice("group:".length));
  return chain;
}

export interface Question {
  permission: string;
  ownerId?: string | null | undefined;
  /** From the resource up to the workspace. Undefined if the workspace has no such resource. */
  path: readonly Place[] | undefined;
}

export type Ruling = { allowed: true; by?: { place: Place; grant: Grant } } | { allowed: false; reason: DenialReason };

type Member = Extract<Subject, { type: "user" }>;

/** A guest is not. Nor is someone whose role the configuration has dropped, since it may have been a guest's. */
export function isInEveryone(table: RoleTable, member: Member): boolean {
  const definition = definitionOf(table, member);
  return definition !== undefined && !definition.isGuest;
}

/** Told nothing of the team. Where there is sharing, so is someone whose dropped role may have been a guest's. */
export function isKeptApart(table: RoleTable, subject: Subject): boolean {
  if (subject.type !== "user") return false;
  return definitionOf(table, subject)?.isGuest ?? (table.resourceTypes.size > 0 && !isInEveryone(table, subject));
}

/** The nearest live grant to the member whose role passes the test. */
export function findGrant(
  table: RoleTable,
  member: Member,
  { path, groups, now }: { path: readonly Place[]; groups: Groups; now: number },
  gives: (role: { permissions: readonly string[]; shares: boolean }) => boolean,
): { place: Place; grant: Grant } | undefined {
  const own = `user:${member.id}`;
  for (const place of path) {
    for (const grant of place.grants) {
      const { subject, expiresAtMs } = grant;
      const isTheirs =
        subject === EVERYONE_SUBJECT ? isInEveryone(table, member) : subject === own || groups.has(subject);
      if (!isTheirs || (expiresAtMs !== null && expiresAtMs <= now)) continue;
      const role = table.resourceTypes.get(place.type)?.roles.get(grant.role);
      if (role && gives(role)) return { place, grant };
    }
  }
  return undefined;
}

/** The one decision, with grants. */
export function decideOn(table: RoleTable, subject: Subject, question: Question, groups: Groups, now: number): Ruling {
  const { permission, ownerId, path } = question;
  if (!path) return { allowed: false, reason: exclusion(subject) ?? "resource_not_found" };
  const byRole = decide(table, subject, permission, ownerId);
  if (byRole.allowed || subject.type !== "user" || exclusion(subject) || !isInScope(table, subject, permission))
    return byRole;
  const by = findGrant(table, subject, { path, groups, now }, ({ permissions }) => permissions.includes(permission));
  return by ? { allowed: true, by } : byRole;
}
