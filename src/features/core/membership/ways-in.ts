// The seven ways into a workspace, as the admission rule sees them. They differ in this and in nothing else.

import { eq, type SQL, sql } from "drizzle-orm";
import type { Directory } from "../../../access/callers/callers.ts";
import type { Call } from "../../../access/requests/route.ts";
import { type JoinLinkRow, joinLinks } from "../../../platform/db/schema/join-links.ts";
import { domains } from "../../../platform/db/schema/sso.ts";
import { type InvitationRow, invitations, workspaces } from "../../../platform/db/schema/teams.ts";
import { all, anyRow, noRow } from "../../../platform/db/sql.ts";
import { ApiError } from "../../../platform/http/errors.ts";
import { isGuests, roleIn } from "./grants.ts";
import { invitationGone } from "./open-invitations.ts";
import { directoryMayGive, givesItsRole, isBacked, linkMayGive, providerMayGive, unsponsored } from "./sponsors.ts";

export interface Way {
  /**
   * Whether someone picked this very person. Only that undoes a removal. Whoever comes unaided has one membership at a
   * time, and at most the role that they last had.
   */
  isAided: boolean;
  /** How it is known that an account which was shut out is still this person's, since its address may have passed on. */
  proof?: "mailbox" | "operator";
  /** Conditions on the role that comes out. The operator needs no sponsor. */
  sponsors?: { holds: SQL; refusal(): Error }[];
  invitationId?: string;
  /** That invitation comes with grants. */
  hasFirstGrants?: boolean;
  /** For an unaided way: the role comes from the person's groups, which decide afresh at each sign-in. */
  isMapped?: boolean;
  choosesAddress?: true;
  /** It takes people at any address, proved or not. */
  isOpenToStrangers?: true;
  /** The person has had no say in it. */
  isUnconfirmed?: true;
  /** The operator's list names who they are, and is applied again and again, so it brings back nobody who went. */
  isImport?: true;
}

/** The role that the applicant in the current row is to get. */
export const ROLE = roleIn("applicants");

function byMappings(workspaceId: string): NonNullable<Way["sponsors"]>[number] {
  const holds = sql`not exists (select 1 from role_mappings as rule where rule.workspace_id = ${workspaceId}
    and rule.role = ${ROLE.rank} and rule.custom_role_id is ${ROLE.custom} and not ${givesItsRole("rule")})`;
  return { holds, refusal: () => unsponsored("this workspace's group roles") };
}

export function joinLinkGone(): ApiError {
  return new ApiError("invitation_gone", "This join link no longer works. Ask for a new one.");
}

/** Where single sign-on is required, the provider says who is in. */
function needsNoProvider(workspaceId: string): NonNullable<Way["sponsors"]>[number] {
  const isRequired = sql`${workspaces.requireSso} and not (${workspaces.ssoExemptsGuests} and ${isGuests(ROLE)})`;
  return {
    holds: noRow(workspaces, all(eq(workspaces.id, workspaceId), isRequired)),
    refusal: () => new ApiError("sso_required", "This workspace requires single sign-on. Sign in that way to join it."),
  };
}

export const ways = {
  invitation: (call: Call, { id, firstGrants }: InvitationRow, proof: Way["proof"]): Way => ({
    isAided: true,
    proof,
    invitationId: id,
    hasFirstGrants: firstGrants !== null,
    sponsors: [{ holds: anyRow(invitations, all(eq(invitations.id, id), isBacked(call))), refusal: invitationGone }],
  }),
  link: ({ now }: Call, { id, workspaceId }: JoinLinkRow): Way => ({
    isAided: false,
    choosesAddress: true,
    isOpenToStrangers: true,
    sponsors: [
      { holds: anyRow(joinLinks, all(eq(joinLinks.id, id), linkMayGive(now, ROLE))), refusal: joinLinkGone },
      needsNoProvider(workspaceId),
    ],
  }),
  domain: (id: string): Way => ({
    isAided: false,
    choosesAddress: true,
    sponsors: [
      {
        holds: anyRow(domains, all(eq(domains.id, id), givesItsRole("domains"))),
        refusal: () => unsponsored("joining by this domain"),
      },
    ],
  }),
  /** `invited` is the way of an invitation that is waiting for them. */
  provider: (workspaceId: string, isMapped: boolean, proof: Way["proof"], invited?: Way): Way => ({
    isAided: false,
    isMapped,
    ...invited,
    proof,
    sponsors: [
      { holds: providerMayGive(workspaceId, ROLE), refusal: () => unsponsored("this single sign-on") },
      ...(invited?.sponsors ?? (isMapped ? [byMappings(workspaceId)] : [])),
    ],
  }),
  directory: ({ id, workspaceId }: Directory): Way => ({
    isAided: true,
    isUnconfirmed: true,
    sponsors: [
      { holds: directoryMayGive(workspaceId, ROLE, id), refusal: () => unsponsored("this SCIM token") },
      byMappings(workspaceId),
    ],
  }),
  serviceKey: { isAided: true, proof: "operator" } as Way,
  import: { isAided: false, isImport: true } as Way,
};
