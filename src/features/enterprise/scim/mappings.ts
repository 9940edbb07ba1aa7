import { eq, sql } from "drizzle-orm";
import type { Member } from "../../../access/callers/callers.ts";
import { touches } from "../../../access/lease/touches.ts";
import { roleIdOf } from "../../../access/permissions/roles.ts";
import { type Call, type Route, route } from "../../../access/requests/route.ts";
import { audit } from "../../../access/writes/audit.ts";
import { demandVersion, versionOf } from "../../../access/writes/versions.ts";
import { roleMappingApi as api, type RoleMappings } from "../../../contract/api/directory.ts";
import { type Precondition, unchanged } from "../../../platform/db/batch.ts";
import { roleMappings } from "../../../platform/db/schema/directory.ts";
import { all, eachOf, insertEach, itemField, noRow } from "../../../platform/db/sql.ts";
import { invalid } from "../../../platform/http/errors.ts";
import { noteDue } from "../../core/membership/mappings.ts";
import { assignmentOf, isOffered, readAllRoles, stillAsRead } from "../../core/membership/role-lookup.ts";
import { planHas } from "../../core/plans/features.ts";
import { commitAndRemap, groupsAffected } from "./remapping.ts";

type Stored = typeof roleMappings.$inferSelect;
type Row = Omit<Stored, "workspaceId" | "position" | "sponsorId">;

function present(rows: Row[]): RoleMappings {
  const otherwise = rows.find(({ group }) => group === null);
  return {
    mappings: rows.flatMap((row) => (row.group === null ? [] : { group: row.group, role_id: roleIdOf(row) })),
    default_role_id: otherwise ? roleIdOf(otherwise) : null,
    version: versionOf(linesOf(rows)),
  };
}

function readRows({ db, caller }: Call<Member>): Promise<Stored[]> {
  return db
    .select()
    .from(roleMappings)
    .where(eq(roleMappings.workspaceId, caller.workspaceId))
    .orderBy(roleMappings.position);
}

/** The audit entry says what the mappings were, and is left out if they stay so. */
function areStill(workspaceId: string, rows: Stored[]): Precondition {
  const { position, group, role, customRoleId, sponsorId } = roleMappings;
  const isOwn = eq(roleMappings.workspaceId, workspaceId);
  const isStored = all(
    isOwn,
    eq(position, itemField("position")),
    sql`${group} is ${itemField("group")}`,
    eq(role, itemField("role")),
    sql`${customRoleId} is ${itemField("customRoleId")}`,
    sql`${sponsorId} is ${itemField("sponsorId")}`,
  );
  const count = sql`(select count(*) from ${roleMappings} where ${isOwn})`;
  return unchanged(all(sql`${count} = ${rows.length}`, noRow(eachOf(rows), noRow(roleMappings, isStored))));
}

function linesOf(rows: Row[]): string[] {
  return rows.map((row) => `${row.group ?? "(no match)"} → ${roleIdOf(row)}`);
}

export const mappingRoutes: Route[] = [
  route(api.get, async (call) => present(await readRows(call))),

  route(api.set, async (call) => {
    const { db, body } = call;
    const { workspaceId, workspaceName } = call.caller;
    const [known, before] = await Promise.all([readAllRoles(call), readRows(call)]);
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
      areStill(workspaceId, before),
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
