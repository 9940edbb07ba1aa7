import { and, eq, getTableColumns, sql } from "drizzle-orm";
import { roleIdOf } from "../../../access/permissions/roles.ts";
import { type Call, type Route, route } from "../../../access/requests/route.ts";
import { databaseHasRoom } from "../../../access/storage/database-size.ts";
import { storedBy } from "../../../access/storage/owners.ts";
import { type AuditEvent, account, audit } from "../../../access/writes/audit.ts";
import { commit } from "../../../access/writes/commit.ts";
import { remember } from "../../../access/writes/idempotency.ts";
import type { Step } from "../../../access/writes/steps.ts";
import { type AdminUser, type AdminUserDetails, admin as api } from "../../../contract/api/backoffice.ts";
import { readHash } from "../../../platform/crypto/imported-hashes.ts";
import { unchanged } from "../../../platform/db/batch.ts";
import { readNewestFirst } from "../../../platform/db/paging.ts";
import { type UserRow, users } from "../../../platform/db/schema/accounts.ts";
import { members, workspaces } from "../../../platform/db/schema/teams.ts";
import { all, anyRow, type Db, only } from "../../../platform/db/sql.ts";
import { SERVICE } from "../../../platform/db/tallies.ts";
import { isAnyAddressOf } from "../../../platform/email-addresses.ts";
import { ApiError, found, invalid } from "../../../platform/http/errors.ts";
import { iso } from "../../../platform/time.ts";
import { isOnHold, readSecondFactors } from "../../core/accounts/second-factor.ts";
import { signOutEverywhere } from "../../core/accounts/sessions.ts";
import { accountRow, addAccounts, isAddressFree, presentUser } from "../../core/accounts/users.ts";
import { revokeInvitations } from "../../core/membership/open-invitations.ts";
import { ownRoleName, roleNameOf } from "../../core/membership/role-names.ts";
import { reviewSponsors, workspacesKnowing } from "../../core/membership/sponsor-review.ts";
import { securityNotice } from "../../core/notices/security.ts";
import { isLiveWorkspace } from "../../core/workspaces/records.ts";
import { clearMfa } from "../../identity/mfa/records.ts";
import { type CleanUp, chosenCleanUp, cleanUp } from "../../teams/footprint/clean-up.ts";
import { readFootprint, tracesOf } from "../../teams/footprint/footprint.ts";
import { updateAccount } from "./account-update.ts";
import { readFormerAddresses } from "./erase.ts";
import { accountJson, presentMetadata, setAccountMetadata } from "./metadata.ts";
import { claimExternalId, leavesSystemAdminsAlone } from "./operator-rules.ts";
import { searched } from "./search.ts";

const MAX_WORKSPACES_SHOWN = 1000;

const extras = { storageBytes: storedBy(sql`users.id`), metadata: accountJson };
const accountFields = { ...getTableColumns(users), ...extras };

type AccountRow = UserRow & { storageBytes: number; metadata: string | null };

function presentAdminUser(row: AccountRow): AdminUser {
  return {
    ...presentUser(row),
    external_id: row.externalId,
    metadata: presentMetadata(row.metadata),
    suspended: row.suspended,
    storage_bytes: row.storageBytes,
    storage_quota_mb: row.storageQuotaMb,
    max_workspaces: row.maxWorkspaces,
  };
}

async function readAccount(db: Db, id: string): Promise<AccountRow> {
  return found(await db.select(accountFields).from(users).where(eq(users.id, id)).get(), "account");
}

async function readWorkspacesOf(call: Call, userId: string): Promise<AdminUserDetails["workspaces"]> {
  const { id, externalId, name, plan } = workspaces;
  const rows = await call.db
    .select({ workspace: { id, external_id: externalId, name, plan }, member: members, ownRoleName })
    .from(members)
    .crossJoin(workspaces)
    .where(all(eq(members.userId, userId), isLiveWorkspace(members.workspaceId)))
    .orderBy(members.joinedAt)
    .limit(MAX_WORKSPACES_SHOWN);
  return rows.map(({ workspace, member, ...named }) => ({
    ...workspace,
    role: member.role,
    role_id: roleIdOf(member),
    role_name: roleNameOf(call, { ...member, ...named }),
    joined_at: iso(member.joinedAt),
  }));
}

/** An account with no hash has no password, until it is reset. */
function storedHash(given: string | null | undefined): string {
  if (given === undefined || given === null) return "";
  const hash = readHash(given);
  if ("problem" in hash) throw invalid("password_hash", hash.problem);
  return hash.stored;
}

/** The invitations always go, as at a removal: with no mail configured, their sender has the links. */
function suspend(call: Call, userId: string, choice: CleanUp): Step[] {
  const traces = tracesOf({ userIds: [userId] }, call.now);
  return [...cleanUp(call, traces, choice), ...revokeInvitations(call, traces.ownInvitations)];
}

export const backofficeAccountRoutes: Route[] = [
  route(api.users, ({ db, query }) => {
    const where = and(...searched(users, query), query.email ? isAnyAddressOf(users.email, [query.email]) : undefined);
    const tally = where ? undefined : { scope: SERVICE };
    return readNewestFirst(db, users, where, query, presentAdminUser, extras, { tally });
  }),

  route(
    api.createUser,
    async (call) => {
      const { db, caller, body, now } = call;
      const { email, name, email_verified: emailVerified, external_id: externalId = null } = body;
      const passwordHash = storedHash(body.password_hash);
      const user = accountRow(now, { email, name, emailVerified, passwordHash, externalId });
      await commit(call, [
        isAddressFree(email),
        ...claimExternalId(caller, users, user.id, externalId),
        databaseHasRoom(call.settings, now),
        ...addAccounts(db, [user]),
        ...(await remember(call, { id: user.id })),
      ]);
      return presentAdminUser({ ...user, storageBytes: 0, metadata: null });
    },
    { replay: async ({ db }, { id }) => presentAdminUser(await readAccount(db, id)) },
  ),

  route(api.getUser, async (call) => {
    const { db, params } = call;
    const [user, joined, factors] = await Promise.all([
      readAccount(db, params.id),
      readWorkspacesOf(call, params.id),
      readSecondFactors(call, params.id),
    ]);
    const heldUntil = factors?.heldUntilMs ? iso(factors.heldUntilMs) : undefined;
    return { ...presentAdminUser(user), workspaces: joined, held_until: heldUntil };
  }),

  route(api.footprint, async (call) => {
    const { db, params } = call;
    const [footprint, former, user] = await Promise.all([
      readFootprint(call, { userIds: [params.id] }),
      readFormerAddresses(db, params.id),
      db.select({ id: users.id }).from(users).where(eq(users.id, params.id)).get(),
    ]);
    // An account that its holder deleted has one too, until it is erased.
    if (former.length === 0) found(user, "account");
    return footprint;
  }),

  route(api.updateUser, async (call) => {
    const { db, caller, params, body } = call;
    const { system_role: systemRole, suspended, mfa_enabled: mfaEnabled, metadata } = body;
    if (caller.type === "service_key" && systemRole !== undefined)
      throw new ApiError("forbidden", "A service key cannot set a system role. Use: rolecall admin grant EMAIL");
    const values = {
      externalId: body.external_id,
      systemRole,
      suspended,
      mfaEnabled,
      storageQuotaMb: body.storage_quota_mb,
      maxWorkspaces: body.max_workspaces,
    };
    const choice = chosenCleanUp(call.query, body);
    if (!suspended && (choice.revokesKeys || choice.disablesIntegrations))
      throw invalid(choice.revokesKeys ? "revoke_api_keys" : "disable_integrations", "goes with suspended: true");
    if ([...Object.values(values), metadata].every((value) => value === undefined))
      throw invalid("body", "changes nothing");

    const user = await readAccount(db, params.id);
    const clearsMfa = mfaEnabled === false;
    // That would be a sensitive act with no proof, and the end of one's own hold.
    if (clearsMfa && user.id === caller.id)
      throw new ApiError("forbidden", "You cannot clear your own two-factor here. Use your account page.");
    const isUser = eq(users.id, user.id);
    const rules = [
      unchanged(anyRow(users, all(isUser, eq(users.mfaEnabled, user.mfaEnabled)))),
      ...(suspended !== undefined || clearsMfa ? leavesSystemAdminsAlone(caller, user.id) : []),
      ...claimExternalId(caller, users, user.id, values.externalId),
    ];
    const wasHeld: AuditEvent["details"] = {
      each: [users, all(isUser, isOnHold(call, user.id))],
      changes: { held: { from: true, to: false } },
    };
    const effects = [
      ...(suspended ? suspend(call, user.id, choice) : []),
      ...(clearsMfa ? [audit("user.updated", account(user), wasHeld), ...clearMfa(db, user.id)] : []),
      ...(clearsMfa && user.mfaEnabled
        ? await securityNotice(call, user.email, "mfa_disabled", ({ t }) => t("The operator did this."))
        : []),
      // An earlier release, running beside this one, suspends an account without ending its connections.
      ...(suspended || clearsMfa || (user.suspended && suspended === false) ? signOutEverywhere(db, user.id) : []),
      ...(metadata === undefined ? [] : setAccountMetadata(db, account(user), metadata)),
    ];
    const read = db.select(accountFields).from(users).where(isUser);
    const results = await commit(call, [
      ...updateAccount(db, user, values, { rules, effects }),
      ...(suspended === undefined ? [] : reviewSponsors(call, workspacesKnowing(sql`${user.id}`))),
      read,
    ]);
    return presentAdminUser(only(results(read)));
  }),
];
