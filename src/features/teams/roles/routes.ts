import { eq, ne, sql } from "drizzle-orm";
import type * as z from "zod";
import { isRole, type Member } from "../../../access/callers/callers.ts";
import { touches } from "../../../access/lease/touches.ts";
import { demand, demandHolds } from "../../../access/permissions/gate.ts";
import { outranks } from "../../../access/permissions/roles.ts";
import { type Call, type Route, route } from "../../../access/requests/route.ts";
import { noteNarrowing } from "../../../access/storage/quota.ts";
import { type AuditDetails, audit, type Target } from "../../../access/writes/audit.ts";
import { commit } from "../../../access/writes/commit.ts";
import { remember } from "../../../access/writes/idempotency.ts";
import type { Step } from "../../../access/writes/steps.ts";
import { demandVersion } from "../../../access/writes/versions.ts";
import { roles as api } from "../../../contract/api/roles.ts";
import type { Role } from "../../../contract/permissions.ts";
import { type RolePermissions, readGrants } from "../../../contract/role-table.ts";
import { newId } from "../../../platform/crypto/tokens.ts";
import { ensure, type Precondition } from "../../../platform/db/batch.ts";
import { workspaceRoles } from "../../../platform/db/schema/roles.ts";
import { all, fold, noRow, only } from "../../../platform/db/sql.ts";
import { ApiError, found, invalid } from "../../../platform/http/errors.ts";
import {
  chooseRole,
  definitionOf,
  findRole,
  isOffered,
  type OfferedRole,
  stillAsRead,
} from "../../core/membership/role-lookup.ts";
import { planHas } from "../../core/plans/features.ts";
import { expireInvitations } from "../../core/plans/seats.ts";
import { hasFewMembers, isUnused, moveHolders, raises, revokeLinksTo, revokeWhatNoLongerHolds } from "./holders.ts";
import { readRoleDetails, roleReadingRoutes } from "./reading.ts";
import { editableOf, listsOf, presentRole } from "./records.ts";

const MAX_ROLES = 50;

function target({ id, name }: Pick<OfferedRole, "id" | "name">): Target {
  return { type: "role", id, name };
}

function demandRankAbove(caller: Member, rank: Role): void {
  if (!outranks(caller, rank))
    throw new ApiError(
      "forbidden",
      `You can create and change only roles below your own rank, and this one ranks as ${rank}.`,
    );
}

async function readChangeable(call: Call<Member>, id: string): Promise<OfferedRole> {
  const role = found(await findRole(call, id), "role");
  if (role.source !== "workspace" || !isOffered(role))
    throw new ApiError(
      "forbidden",
      `The ${role.name} role is the same in every workspace. Make a copy, and change that.`,
    );
  demandRankAbove(call.caller, role.rank);
  return role;
}

function hasCustomRoles(call: Call<Member>): Precondition {
  return planHas(call, call.caller.workspaceId, "custom_roles", "custom roles");
}

/** An import names a role by its name, so no two may be alike. */
function nameIsFree({ roles, caller }: Call<Member>, id: string, name: string): Precondition {
  const search = fold(name);
  const isFixed = [...roles.fixed.values()].some((role) => fold(role.name) === search || role.id === search);
  const others = all(
    eq(workspaceRoles.workspaceId, caller.workspaceId),
    eq(workspaceRoles.search, search),
    ne(workspaceRoles.id, id),
  );
  return ensure(
    isFixed ? sql`false` : noRow(workspaceRoles, others),
    () => new ApiError("conflict", "Another role has this name. Choose a different one."),
  );
}

/** A list that is left out stays as it was, so sending `permissions` alone never widens an own-only one. */
function editedGrants(
  { roles }: Call,
  before: RolePermissions,
  body: z.output<typeof api.update.body>,
): RolePermissions {
  if (!body.permissions && !body.own_only) return before;
  const held = listsOf(roles, before);
  const permissions = body.permissions ?? held.permissions;
  const own_only = body.own_only ?? held.own_only.filter((permission) => permissions.includes(permission));
  return readGrants(roles, { permissions, own_only }, invalid);
}

function differences(
  { roles }: Call,
  before: OfferedRole | undefined,
  after: OfferedRole,
): NonNullable<AuditDetails["changes"]> {
  const fieldsOf = ({ name, description, rank, grants }: OfferedRole): Record<string, unknown> => ({
    name,
    description,
    rank,
    ...listsOf(roles, grants),
  });
  const from = before ? fieldsOf(before) : {};
  const changed = Object.entries(fieldsOf(after)).filter(
    ([field, to]) => JSON.stringify(to) !== JSON.stringify(from[field]),
  );
  return Object.fromEntries(changed.map(([field, to]) => [field, { from: from[field], to }]));
}

export const roleRoutes: Route[] = [
  ...roleReadingRoutes,

  route(
    api.create,
    async (call) => {
      const { db, caller, body } = call;
      const { workspaceId } = caller;
      const { name, description = null, rank } = body;
      const grants = editedGrants(call, {}, body);
      demandRankAbove(caller, rank);
      demandHolds(call.roles, caller, grants, "This role");
      const row = {
        id: newId("role"),
        workspaceId,
        name,
        search: fold(name),
        description,
        rank,
        grants,
        version: 1,
        memberCount: 0,
      };
      const role = definitionOf(row);
      await commit(call, [
        hasCustomRoles(call),
        nameIsFree(call, role.id, name),
        ensure(
          sql`${db.$count(workspaceRoles, eq(workspaceRoles.workspaceId, workspaceId))} < ${MAX_ROLES}`,
          () => new ApiError("conflict", `A workspace can have ${MAX_ROLES} roles of its own. Delete one first.`),
        ),
        db.insert(workspaceRoles).values(row),
        audit("role.created", target(role), { changes: differences(call, undefined, role) }),
        ...(await remember(call, { id: role.id })),
      ]);
      return presentRole(call, role, 0);
    },
    { replay: (call, { id }) => readRoleDetails(call, id) },
  ),

  route(api.update, async (call) => {
    const { db, caller, body } = call;
    const before = await readChangeable(call, call.params.id);
    demandVersion(body.version, editableOf(before));
    const { name = before.name, description = before.description, rank = before.rank } = body;
    const grants = editedGrants(call, before.grants, body);
    const after = { ...before, name, description, rank, grants };
    const added = Object.entries(grants).filter(
      ([permission, reach]) => !["all", reach].includes(before.grants[permission]),
    );
    demandRankAbove(caller, rank);
    demandHolds(call.roles, caller, Object.fromEntries(added), "This change");

    const where = isRole(caller.workspaceId, before.id);
    const changes = differences(call, before, after);
    const widens = raises(before, after);
    const changesAccess = Object.keys(changes).some((field) => field !== "name" && field !== "description");
    const statesAccess = (body.rank ?? body.permissions ?? body.own_only) !== undefined;
    const edit: Step[] = [
      noteNarrowing(db, caller.workspaceId, [workspaceRoles, where], sql`${Number(!widens && raises(after, before))}`),
      ...(widens ? [hasCustomRoles(call)] : []),
      ...(changes.name ? [nameIsFree(call, before.id, name)] : []),
      db
        .update(workspaceRoles)
        .set({ name, search: fold(name), description, rank, grants, version: sql`${workspaceRoles.version} + 1` })
        .where(where),
      audit("role.updated", target(after), { changes }),
      ...(changes.rank ? [hasFewMembers(call, before), ...moveHolders(call, before, after)] : []),
      ...revokeWhatNoLongerHolds(call),
    ];
    const read = db.select({ holders: workspaceRoles.memberCount }).from(workspaceRoles).where(where);
    const results = await commit(call, [
      ...stillAsRead(call, before),
      ...(Object.keys(changes).length > 0 ? edit : []),
      changesAccess ? touches.workspace(caller.workspaceId) : statesAccess ? touches.again : touches.nobody,
      read,
    ]);
    return presentRole(call, after, only(results(read)).holders);
  }),

  route(api.delete, async (call) => {
    const { db, caller } = call;
    const { reassign_to: heirId } = call.query;
    const role = await readChangeable(call, call.params.id);
    if (heirId === role.id) throw invalid("reassign_to", "must be another role than the one that is deleted");
    const heir = heirId === undefined ? undefined : await chooseRole(call, { role_id: heirId }, "reassign_to");
    if (heir?.rank === "admin") demand(call.roles, caller, "members:write");
    await commit(call, [
      ...stillAsRead(call, role, ...(heir ? [heir] : [])),
      expireInvitations(call, caller.workspaceId),
      ...(heir ? [...moveHolders(call, role, heir), ...revokeWhatNoLongerHolds(call)] : [isUnused(call, role)]),
      ...revokeLinksTo(call, role),
      db.delete(workspaceRoles).where(isRole(caller.workspaceId, role.id)),
      audit("role.deleted", target(role), { changes: { reassign_to: heir && { to: heir.id } } }),
      heir ? touches.workspace(caller.workspaceId) : touches.nobody,
    ]);
    return { ok: true };
  }),
];
