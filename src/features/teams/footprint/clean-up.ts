import { type SQL, sql } from "drizzle-orm";
import type { Actor } from "../../../access/callers/callers.ts";
import { demand } from "../../../access/permissions/gate.ts";
import type { Call } from "../../../access/requests/route.ts";
import { ownerOf } from "../../../access/storage/owners.ts";
import { audit } from "../../../access/writes/audit.ts";
import type { Step } from "../../../access/writes/steps.ts";
import { scimTokens } from "../../../platform/db/schema/directory.ts";
import { all, type Db } from "../../../platform/db/sql.ts";
import { revokeJoinLinks } from "../../core/invitation-closing/join-links.ts";
import { revokeInvitations, revokeInvitationsIn } from "../../core/membership/open-invitations.ts";
import { reviewSponsors } from "../../core/membership/sponsor-review.ts";
import { auditSponsorship, NOBODY, SPONSORED, setSponsor, WITHDRAWABLE } from "../../core/membership/sponsors.ts";
import { revokeKeys } from "../../integrations/api-keys/records.ts";
import { INTEGRATIONS, type Traces } from "./footprint.ts";

interface Flags {
  revoke_api_keys?: boolean | undefined;
  disable_integrations?: boolean | undefined;
  revoke_join_links?: boolean | undefined;
}

export interface CleanUp {
  revokesKeys: boolean;
  disablesIntegrations: boolean;
  /** Those that they came by. Others use them too, so it is never the person's own doing. */
  revokesLinks: boolean;
}

/** A flag counts whether it is in the query or in the body. */
export function chosenCleanUp(...sources: Flags[]): CleanUp {
  const revokesKeys = sources.some((flags) => flags.revoke_api_keys);
  const ofLinks = sources.flatMap((flags) => flags.revoke_join_links ?? []);
  return {
    revokesKeys,
    revokesLinks: ofLinks.length > 0 ? ofLinks.includes(true) : revokesKeys,
    disablesIntegrations: sources.some((flags) => flags.disable_integrations),
  };
}

export function demandCleanUp({ roles, caller }: Call<Actor>, choice: CleanUp): void {
  if (choice.revokesKeys) demand(roles, caller, "api_keys:manage");
  if (!choice.disablesIntegrations) return;
  // Nobody holds the permission of a feature that is off. What it hides is turned off all the same, since it may come back.
  for (const { permission } of INTEGRATIONS) if (roles.has(permission)) demand(roles, caller, permission);
}

export function revokeScimTokens(db: Db, where: SQL): Step[] {
  const target = { type: "scim_token", id: scimTokens.id, name: scimTokens.name };
  return [
    audit("scim_token.revoked", target, { each: [scimTokens, where], workspaceId: scimTokens.workspaceId }),
    db.delete(scimTokens).where(where),
  ];
}

/**
 * Without its token a directory removes no leaver, so only the owner's request, or the end of the owner's own account,
 * revokes one. Any other token stays, and can only take access away once its sponsor has gone.
 */
function revocableTokens({ caller }: Call, traces: Traces): SQL {
  return all(
    traces.scimTokens,
    sql`${ownerOf(scimTokens.workspaceId)} in (${caller?.id ?? null}, ${scimTokens.createdById})`,
  );
}

function endSponsorships(call: Call, traces: Traces): Step[] {
  const withdrawals = WITHDRAWABLE.flatMap((type) => {
    const { table, sponsorId, admits } = SPONSORED[type];
    const where = all(traces.sponsors(table.workspaceId, sponsorId), admits);
    return [auditSponsorship("sponsorship.ended", type, where), setSponsor(call.db, type, NOBODY, where)];
  });
  return [...withdrawals, ...reviewSponsors(call, traces.workspaceId ?? traces.workspaces)];
}

/** These go before any other audit event of the commit, which a webhook of the person's would otherwise be sent. */
export function cleanUp(
  call: Call,
  traces: Traces,
  { revokesKeys, disablesIntegrations, revokesLinks }: CleanUp,
): Step[] {
  const { db } = call;
  const changes = { enabled: { from: true, to: false } };
  const disable = INTEGRATIONS.flatMap(({ name, table, target, action }) => [
    audit(action, target, { each: [table, traces[name]], workspaceId: table.workspaceId, changes }),
    db.update(table).set({ enabled: false }).where(traces[name]),
  ]);
  return [
    ...(disablesIntegrations ? [...disable, ...endSponsorships(call, traces)] : []),
    ...(revokesKeys
      ? [
          ...(traces.workspaceId
            ? revokeInvitationsIn(call, traces.workspaceId, traces.keyInvitations)
            : revokeInvitations(call, traces.keyInvitations)),
          ...revokeKeys(db, traces.keys, traces.workspaces),
          ...revokeScimTokens(db, revocableTokens(call, traces)),
        ]
      : []),
    ...(revokesLinks ? revokeJoinLinks(db, traces.usedJoinLinks) : []),
  ];
}
