// A person's own export. What a workspace keeps about them is that workspace's, and they may have no right to read it.
import { eq, isNull, sql } from "drizzle-orm";
import type { Person } from "../../../access/callers/callers.ts";
import { roleIdOf } from "../../../access/permissions/roles.ts";
import type { Call } from "../../../access/requests/route.ts";
import { sessions, users } from "../../../platform/db/schema/accounts.ts";
import { type AuditRow, auditLog } from "../../../platform/db/schema/audit.ts";
import { connections } from "../../../platform/db/schema/connections.ts";
import { identities, passkeys } from "../../../platform/db/schema/sign-in-methods.ts";
import { members, workspaces } from "../../../platform/db/schema/teams.ts";
import { all } from "../../../platform/db/sql.ts";
import { presentEntry } from "../../core/audit/entries.ts";
import { connectionExtras, isCurrent, presentConnection } from "../../core/connections/records.ts";
import { holdingSections } from "./holding-sections.ts";
import { type Line, lineOf } from "./json-lines.ts";
import { oldestFirst, pick, type Section, section } from "./sections.ts";

/** What they did as a system admin concerns others, and the backend's notes. */
function isAboutOwnAccount({ action, actorId, targetType, targetId }: AuditRow): boolean {
  return targetType === "user" ? targetId === actorId && action !== "user.updated" : action.startsWith("session.");
}

export function accountSections(call: Call<Person>): Section<Line>[] {
  const [{ now }, userId] = [call, call.caller.id];
  return [
    section(users, {
      where: eq(users.id, userId),
      order: [users.id],
      present: (row) =>
        lineOf("user", {
          ...pick(users, row, "id", "externalId", "email", "emailVerified", "name", "systemRole", "mfaEnabled"),
          ...pick(users, row, "locale", "createdAt"),
          has_password: row.passwordHash !== "",
        }),
    }),
    section(members, {
      where: eq(members.userId, userId),
      order: [members.joinedAt, sql`${members}.rowid`],
      join: [workspaces, eq(workspaces.id, members.workspaceId)],
      extras: { name: workspaces.name, deletedAt: workspaces.deletedAt },
      present: (row) =>
        row.deletedAt === null &&
        lineOf("membership", {
          ...pick(members, row, "workspaceId", "role", "joinedAt"),
          workspace_name: row.name,
          role_id: roleIdOf(row),
        }),
    }),
    ...holdingSections(call),
    section(sessions, {
      where: eq(sessions.userId, userId),
      order: oldestFirst(sessions),
      present: (row) =>
        lineOf("session", {
          ...pick(sessions, row, "id", "ip", "userAgent", "createdAt", "lastActiveAt", "expiresAt"),
          app_id: row.grant?.appId ?? null,
        }),
    }),
    section(passkeys, {
      where: eq(passkeys.userId, userId),
      order: oldestFirst(passkeys),
      present: (row) => lineOf("passkey", pick(passkeys, row, "id", "name", "verifiesUser", "createdAt", "lastUsedAt")),
    }),
    section(identities, {
      where: eq(identities.userId, userId),
      order: oldestFirst(identities),
      present: (row) => lineOf("identity", pick(identities, row, "id", "provider", "email", "createdAt", "lastUsedAt")),
    }),
    section(connections, {
      where: eq(connections.userId, userId),
      order: oldestFirst(connections),
      extras: { ...connectionExtras, isCurrent: sql`${isCurrent(now)}`.mapWith(Boolean) },
      present: (row) => row.isCurrent && lineOf("connection", presentConnection(row)),
    }),
    section(auditLog, {
      where: all(isNull(auditLog.workspaceId), eq(auditLog.actorId, userId)),
      order: [auditLog.seq],
      present: (row) => isAboutOwnAccount(row) && lineOf("audit_entry", presentEntry(row)),
    }),
  ];
}
