import { eq, sql } from "drizzle-orm";
import type { Member } from "../../../access/callers/callers.ts";
import { touches } from "../../../access/lease/touches.ts";
import { roleIdOf } from "../../../access/permissions/roles.ts";
import { type Call, type Route, route } from "../../../access/requests/route.ts";
import { audit } from "../../../access/writes/audit.ts";
import { readSnapshot } from "../../../access/writes/snapshot.ts";
import { demandVersion, versionOf } from "../../../access/writes/versions.ts";
import { roleMappingApi as api, type RoleMappings } from "../../../contract/api/directory.ts";
import type { Precondition } from "../../../platform/db/batch.ts";
import { roleMappings } from "../../../platform/db/schema/directory.ts";
import { eachOf, insertEach, itemField } from "../../../platform/db/sql.ts";
import { invalid } from "../../../platform/http/errors.ts";
import { noteDue } from "../../core/membership/mappings.ts";
import { assignmentOf, isOffered, readAllRoles, stillAsRead } from "../../core/membership/role-lookup.ts";
import { planHas } from "../../core/plans/features.ts";
import { commitAndRemap, groupsAffected } from "./remapping.ts";

type Stored = Omit<typeof roleMappings.$inferSelect, "workspaceId">;
type Row = Omit<Stored, "position" | "sponsorId">;

function present(rows: Row[]): RoleMappings {
  const otherwise = rows.find(({ group }) => group === null);
  return {
    mappings: rows.flatMap((row) => (row.group === null ? [] : { group: row.group, role_id: roleIdOf(row) })),
    default_role_id: otherwise ? roleIdOf(otherwise) : null,
    version: versionOf(linesOf(rows)),
  };
}

/** The audit entry says what the mappings were, and is left out if they stay so. So a change needs `asRead`. */
async function readRows({ db, caller }: Call<Member>): Promise<{ rows: Stored[]; asRead: Precondition }> {
  const row = sql`json_object('position', position, 'group', group_name, 'role', role,
    'customRoleId', custom_role_id, 'sponsorId', sponsor_id)`;
  const from = sql`from role_mappings where workspace_id = ${caller.workspaceId}`;
  const { rows, asRead } = await readSnapshot<Stored>(db, row, from);
  return { rows: rows.sort((a, b) => a.position - b.position), asRead };
}

function linesOf(rows: Row[]): string[] {
  return rows.map((row) => `${row.group ?? "(no match)"} → ${roleIdOf(row)}`);
}

export const mappingRoutes: Route[] = [
  route(api.get, async (call) => present((await readRows(call)).rows)),

  route(api.set, async (call) => {
    const { db, body } = call;
    const { workspaceId, workspaceName } = call.caller;
    const [known, { rows: before, asRead }] = await Promise.all([readAllRoles(call), readRows(call)]);
    const otherwise = body.default_role_id ?? (body.mappings.length > 0 ? "user" : undefined);
    const asked = [...body.mappings, ...(otherwise ? [{ group: null, role_id: otherwise }] : [])];
    const chosen = asked.map(({ group, role_id: id }, place) => {
      const role = known.find((each) => each.id === id);
      const field = group === null ? "default_role_id" : `mappings.${place}.role_id`;
      if (!role) throw invalid(field, "is not a role of this workspace; GET /roles lists them");
      if (!isOffered(role)) throw invalid(field, "cannot be owner; ownership moves only by transfer");
      return { group, role };
    });
    const rows = chosen.map(({ group, role }) => ({ group, ...assignmentOf(role) }));
    const [from, to] = [linesOf(before), linesOf(rows)];
    const isSame = versionOf(from) === versionOf(to);
    // The repeat of a request whose answer was lost is no conflict.
    if (!isSame) demandVersion(body.version, from);
    const values = {
      workspaceId,
      position: sql`key`,
      group: itemField("group"),
      role: itemField("role"),
      customRoleId: itemField("customRoleId"),
      sponsorId: call.caller.id,
    };
    const isFirst = before.length === 0 && rows.length > 0;
    const event = audit(
      "role_mappings.updated",
      { type: "workspace", id: workspaceId, name: workspaceName },
      { changes: { mappings: { from, to } } },
    );
    // What their last sponsor could no longer give, this one can.
    const isTakenOver = before.some(({ sponsorId }) => sponsorId !== null && sponsorId !== call.caller.id);
    const groups = isTakenOver ? undefined : groupsAffected(before, rows);
    await commitAndRemap(call, [
      ...stillAsRead(call, ...chosen.map(({ role }) => role)),
      asRead,
      // After a downgrade, the mappings that there are can still be changed.
      ...(isFirst ? [planHas(call, workspaceId, "sso", "single sign-on or SCIM", "scim")] : []),
      db.delete(roleMappings).where(eq(roleMappings.workspaceId, workspaceId)),
      insertEach(db, roleMappings, values, sql`from ${eachOf(rows)}`),
      ...(isSame ? [] : [event, touches.nobody]),
      ...(rows.length === 0 || groups?.length === 0 ? [] : [noteDue(db, workspaceId, groups)]),
    ]);
    return present(rows);
  }),
];
