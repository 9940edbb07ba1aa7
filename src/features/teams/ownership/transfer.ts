import { eq, isNull, sql } from "drizzle-orm";
import { isMember, workspaceIsLive } from "../../../access/callers/callers.ts";
import { hasVerifyingPasskey } from "../../../access/callers/passkeys.ts";
import { touches } from "../../../access/lease/touches.ts";
import type { Call } from "../../../access/requests/route.ts";
import { ownsWithinLimits } from "../../../access/storage/quota.ts";
import { type AuditDetails, account, audit } from "../../../access/writes/audit.ts";
import type { Step } from "../../../access/writes/steps.ts";
import { theOperator } from "../../../contract/product.ts";
import { ensure, exists, type Precondition } from "../../../platform/db/batch.ts";
import { users } from "../../../platform/db/schema/accounts.ts";
import { ssoConnections } from "../../../platform/db/schema/sso.ts";
import { invitations, members, workspaces } from "../../../platform/db/schema/teams.ts";
import { all, type Db, noRow } from "../../../platform/db/sql.ts";
import { ApiError, found } from "../../../platform/http/errors.ts";
import { mailConfigured } from "../../../platform/mail/queue.ts";
import { hasAWayIn } from "../../core/accounts/methods.ts";
import { applyMappings, BY_DIRECTORY, markListedMember } from "../../core/membership/mappings.ts";
import { restingOn } from "../../core/membership/open-invitations.ts";
import { endProviderSessionsOf, forgetProviderIdentities } from "../../core/membership/provider-sessions.ts";
import { assignRole } from "../../core/membership/records.ts";
import { reviewAfterRoleChange } from "../../core/membership/sponsor-review.ts";
import { SPONSORED, setSponsor } from "../../core/membership/sponsors.ts";
import { notify } from "../../core/notices/notify.ts";
import { endSupportAccess } from "../../core/support-access/ending.ts";

/** An owner who cannot get in could neither run the workspace nor hand it on. */
function canGetIn({ runtime, settings }: Call, workspaceId: string, userId: string): Precondition[] {
  const refuse = (message: string) => (): ApiError => new ApiError("conflict", message);
  const isHeir = eq(users.id, userId);
  const hasOneFactor = sql`not ${users.mfaEnabled} and not ${hasVerifyingPasskey(settings)}`;
  // A former owner's provider does not sign a new owner in, and with no mail they cannot ask for a password.
  const hasOwnWayIn = ensure(
    sql`${noRow(ssoConnections, eq(ssoConnections.workspaceId, workspaceId))} or ${hasAWayIn(settings, userId)}`,
    refuse(
      `A new owner cannot use single sign-on at first, and this member has no password. They can ask ${theOperator(settings.config)} for a reset link.`,
    ),
  );
  return [
    ensure(
      noRow(users, all(isHeir, eq(users.suspended, true))),
      refuse("This member is suspended, and cannot become the owner."),
    ),
    ensure(
      noRow(users, all(isHeir, hasOneFactor, workspaceIsLive(workspaceId, eq(workspaces.requireMfa, true)))),
      refuse("This workspace requires two-factor sign-in. Ask this member to turn it on first."),
    ),
    ...(mailConfigured(runtime) ? [] : [hasOwnWayIn]),
  ];
}

export async function readHeir(db: Db, workspaceId: string, userId: string): Promise<{ id: string; email: string }> {
  const heir = await db
    .select({ id: users.id, email: users.email })
    .from(members)
    .innerJoin(users, eq(users.id, members.userId))
    .where(isMember(workspaceId, userId))
    .get();
  return found(heir, "member");
}

interface Transfer {
  workspace: { id: string; name: string };
  /** The commit must prove that they still own it. */
  ownerId: string;
  heir: { id: string; email: string };
}

export async function transferSteps(
  call: Call,
  { workspace, ownerId, heir }: Transfer,
  details: AuditDetails = {},
): Promise<Step[]> {
  const { db } = call;
  const workspaceId = workspace.id;
  const isHeir = isMember(workspaceId, heir.id);
  const changes = { owner_id: { from: ownerId, to: heir.id } };
  return [
    exists(members, isHeir, "member"),
    ...canGetIn(call, workspaceId, heir.id),
    // In this order: the index that allows one owner is checked after each statement.
    ...assignRole(call, workspaceId, isMember(workspaceId, ownerId), { role: "admin", customRoleId: null }),
    ...assignRole(call, workspaceId, isHeir, { role: "owner", customRoleId: null }),
    // An earlier release names no sponsor, which stands for the owner.
    ...(["domain", "role_mappings"] as const).map((type) => {
      const { table, sponsorId } = SPONSORED[type];
      return setSponsor(db, type, ownerId, all(eq(table.workspaceId, workspaceId), isNull(sponsorId)));
    }),
    // The new owner is told anew.
    db.update(workspaces).set({ sponsorWarning: null }).where(eq(workspaces.id, workspaceId)),
    ...ownsWithinLimits(call.settings, [heir.id], "They"),
    audit("ownership.transferred", account(heir), { ...details, workspaceId, changes }),
    // It was the former owner's to give.
    ...endSupportAccess(call, workspace, details),
    markListedMember(db, workspaceId, ownerId),
    ...applyMappings(call, workspaceId, { details: { actor: BY_DIRECTORY } }),
    ...reviewAfterRoleChange(
      call,
      workspaceId,
      all(restingOn(ownerId), sql`+${invitations.workspaceId} = ${workspaceId}`),
    ),
    // Whoever controls the provider may hold a session of theirs.
    ...endProviderSessionsOf(db, [heir.id], workspaceId),
    forgetProviderIdentities(db, workspaceId, sql`${heir.id}`),
    touches.member(workspaceId, ownerId),
    touches.member(workspaceId, heir.id),
    ...(await notify(call, [heir.email], ({ t }) => ({
      subject: t("You are now the owner of a workspace"),
      lead: t("Ownership of {workspace} was transferred to you.", { workspace: workspace.name }),
      action: t("Open the workspace"),
      path: `/w/${workspaceId}/settings`,
      footer: t(
        "Only you can now hand it on or delete it, and what it stores counts against your account. If it has open domains, single sign-on or SCIM, sign in with a password or passkey and take them over under Security. Until then they rest on the former owner, and stop if they go.",
      ),
    }))),
  ];
}
