// A member whom the backend asks about. They have no session, so they are judged by the best way in that they have.
import { eq, isNull, type SQL, sql } from "drizzle-orm";
import type { RoleTable } from "../../contract/role-table.ts";
import { users } from "../../platform/db/schema/accounts.ts";
import { workspaceRoles } from "../../platform/db/schema/roles.ts";
import { identities } from "../../platform/db/schema/sign-in-methods.ts";
import { ssoConnections } from "../../platform/db/schema/sso.ts";
import { members, workspaces } from "../../platform/db/schema/teams.ts";
import { all, anyRow, type Db } from "../../platform/db/sql.ts";
import { notFound } from "../../platform/http/errors.ts";
import { once } from "../../platform/runtime.ts";
import type { Settings } from "../../platform/settings.ts";
import { leaseFor } from "../lease/lease.ts";
import type { Lookup } from "../lease/lookup.ts";
import { membership } from "../lease/touches.ts";
import { isGuest } from "../permissions/guests.ts";
import { exclusion } from "../permissions/roles.ts";
import type { Incoming } from "../requests/incoming.ts";
import { isMember, isRole, type OnPlan, type Person } from "./callers.ts";
import { hasVerifyingPasskey } from "./passkeys.ts";
import { type Given, opaque, planColumns, roleColumns, workspaceExternalId, workspaceRoleIn } from "./queries.ts";

type Shared = "type" | "id" | "externalId" | "workspaceExternalId" | "role" | "customRoleId" | "workspaceRole";

export type AskedMember = Pick<Person, Shared | "lacksRequiredMfa" | "requiresSso" | "isExemptFromSso"> &
  OnPlan & {
    workspaceId: string;
    isSuspended: boolean;
  };

const theirProvider = all(
  eq(ssoConnections.workspaceId, workspaces.id),
  anyRow(identities, sql`${identities.userId} = ${users.id} and +${identities.connectionId} = ${ssoConnections.id}`),
);
/** On `workspaces` and `users`: a requirement that none of the account's ways in meets. */
export function unmet(settings: Settings): { mfa: SQL; sso: SQL } {
  const hasSecondFactor = sql`(${users.mfaEnabled} or ${hasVerifyingPasskey(settings)}
    or ${anyRow(ssoConnections, all(theirProvider, sql`${ssoConnections.countsAsTwoFactors}`))})`;
  return {
    mfa: sql`(${workspaces.requireMfa} and not ${hasSecondFactor})`,
    sso: sql`(${workspaces.requireSso} and not ${anyRow(ssoConnections, theirProvider)})`,
  };
}

/** On `workspaces`, `members`, `users` and `roles`. */
export function askedColumns(settings: Settings) {
  const { mfa, sso } = unmet(settings);
  return {
    externalId: users.externalId,
    workspaceExternalId,
    ...roleColumns,
    ...planColumns,
    isSuspended: sql`${users.suspended}`.mapWith(Boolean).as("is_suspended"),
    lacksRequiredMfa: sql`${mfa}`.mapWith(Boolean).as("lacks_required_mfa"),
    requiresSso: sql`${sso}`.mapWith(Boolean).as("requires_sso"),
    isExemptFromSso: workspaces.ssoExemptsGuests,
  };
}

/** Which account a name stands for. An id comes first, so that no external id can change what an id means. */
const ACCOUNT_BY = {
  id: (name: Given): SQL => opaque(name),
  either: (name: Given): SQL => sql`coalesce((select named.id from users as named where named.id = ${opaque(name)}),
    (select named.id from users as named where named.external_id = ${opaque(name)}))`,
};

type NamedBy = keyof typeof ACCOUNT_BY;

function select(db: Db, settings: Settings, workspaceId: Given, name: Given, by: NamedBy) {
  return db
    .select({ ...askedColumns(settings), userId: members.userId })
    .from(workspaces)
    .leftJoin(members, isMember(workspaces.id, ACCOUNT_BY[by](name)))
    .leftJoin(users, eq(users.id, members.userId))
    .leftJoin(workspaceRoles, isRole(members.workspaceId, members.customRoleId))
    .where(all(eq(workspaces.id, opaque(workspaceId)), isNull(workspaces.deletedAt)));
}

type Rows = Awaited<ReturnType<typeof select>>;

const prepared = once((settings: Settings) =>
  once((db: Db) => {
    const prepare = (by: NamedBy) =>
      select(db, settings, sql.placeholder("workspaceId"), sql.placeholder("name"), by).prepare();
    return { id: prepare("id"), either: prepare("either") };
  }),
);

/** Joining does not wait, and nor does gaining a way in. */
function isSettled(member: AskedMember): boolean {
  return [undefined, "account_suspended"].includes(exclusion(member));
}

export function askedMemberIn(
  roles: RoleTable,
  row: Omit<Rows[number], "userId">,
  workspaceId: string,
  userId: string,
): AskedMember {
  const { roleRank, roleGrants, roleVersion, ...member } = row;
  const workspaceRole = workspaceRoleIn({ roleRank, roleGrants, roleVersion });
  const isExemptFromSso = row.isExemptFromSso && isGuest(roles, row);
  return { ...member, type: "user", id: userId, workspaceId, workspaceRole, isExemptFromSso };
}

function memberLookup(
  { roles, settings }: Incoming,
  workspaceId: string,
  name: string,
  by: NamedBy,
): Lookup<AskedMember> {
  const id = JSON.stringify(["member", workspaceId, name, by]);
  const valueIn = ([row]: Rows): AskedMember | undefined =>
    row && askedMemberIn(roles, row, workspaceId, row.userId ?? name);
  return {
    id,
    read: async (db) => valueIn(await prepared(settings)(db)[by].all({ workspaceId, name })),
    inBatch: (db) => ({ statement: select(db, settings, workspaceId, name, by), valueIn }),
    factsIn(value) {
      const subjects = [value.id, workspaceId, membership(workspaceId, value.id)];
      return isSettled(value) ? [{ id, value, subjects, tenant: workspaceId, weight: 1 }] : [];
    },
  };
}

/** An account as it stands in a workspace, member or not, from memory where it can. `either` takes an external id too. */
export async function findMember(
  incoming: Incoming,
  workspaceId: string,
  name: string,
  by: NamedBy = "id",
): Promise<AskedMember> {
  const [lease, lookup] = [leaseFor(incoming.runtime), memberLookup(incoming, workspaceId, name, by)];
  const nearby = await lease.nearby(lookup, incoming.context);
  const member = nearby && isSettled(nearby) ? nearby : await lease.fromPrimaryRenewing(lookup);
  if (!member) throw notFound("workspace");
  return member;
}
