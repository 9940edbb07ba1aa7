// What a provider's answer means for the membership.

import { type SQL, sql } from "drizzle-orm";
import { isMember } from "../../../access/callers/callers.ts";
import type { Call } from "../../../access/requests/route.ts";
import { account } from "../../../access/writes/audit.ts";
import type { Step } from "../../../access/writes/steps.ts";
import { ensure } from "../../../platform/db/batch.ts";
import { roleMappings } from "../../../platform/db/schema/directory.ts";
import { members } from "../../../platform/db/schema/teams.ts";
import { anyRow, eachOf } from "../../../platform/db/sql.ts";
import { admit } from "../../core/membership/admission.ts";
import type { Applicant } from "../../core/membership/applicants.ts";
import { applyMappings, markProviderMember } from "../../core/membership/mappings.ts";
import { ownsAWorkspace } from "../../core/membership/records.ts";
import { providerMayOpen, unsponsored } from "../../core/membership/sponsors.ts";
import { ways } from "../../core/membership/ways-in.ts";
import { addressIds, formsOf, providerId } from "../../core/people/identifiers.ts";
import { addIdentifiers, isRecord, recordMembers, recordOf, releaseIdentifiers } from "../../core/people/records.ts";
import { answerInvitation } from "../../teams/invitations/joining.ts";
import type { Found, Invited, Mapped } from "./account.ts";
import type { SsoAnswer } from "./flow.ts";

/** Of a great many groups, the ones to keep for when the mappings change. */
const MAX_KEPT_GROUP_BYTES = 4000;

function keptGroups(workspaceId: string, groups: string[]): SQL {
  const isMapped = anyRow(
    roleMappings,
    sql`${roleMappings.workspaceId} = ${workspaceId} and ${roleMappings.group} = value`,
  );
  const sized = sql`select value, sum(octet_length(value)) over (order by key) as upto from ${eachOf(groups)}`;
  return sql`(select json_group_array(value) from (${sized}) where upto <= ${MAX_KEPT_GROUP_BYTES} or ${isMapped})`;
}

/** For someone who is a member by now: their groups give their role, which the provider's sponsor must answer for. */
export function followProvider(
  call: Call,
  { connection, person }: SsoAnswer,
  userId: string,
  before: Found | undefined,
  mapped: Mapped,
): Step[] {
  const { db } = call;
  const { workspaceId } = connection;
  const isTheirs = isMember(workspaceId, userId);
  const details = { actor: { type: "system", id: null, name: "Single sign-on" } } as const;
  const mapping = [
    markProviderMember(db, workspaceId, userId),
    ...applyMappings(call, workspaceId, { details, isSignIn: true }),
  ];
  // Groups that could not be learnt are not taken for none, which a later mapping would lower them by.
  const lastKnown = sql`coalesce(${members.providerGroups}, ${mapped.role ? "[]" : null})`;
  return [
    mapped.precondition,
    db
      .update(members)
      .set({
        providerGroups: person.hasUntoldGroups ? lastKnown : keptGroups(workspaceId, person.groups),
        isUnconfirmed: sql`${before?.member ? members.isUnconfirmed : sql`true`} and ${ownsAWorkspace(userId)}`,
      })
      .where(isTheirs),
    ...(mapped.role ? mapping : []),
    ensure(providerMayOpen(call, workspaceId, userId), () => unsponsored("this single sign-on")),
  ];
}

/** An invitation is how an admin lets a removed person back in, and gives the role where no mapping does. */
export function joinByProvider(
  call: Call,
  applicant: Applicant,
  isTheirAccount: boolean,
  mapped: Mapped,
  { open, precondition }: Invited,
): Step[] {
  const { workspaceId, userId: id, email } = applicant;
  const proof = isTheirAccount ? "mailbox" : undefined;
  const way = ways.provider(
    workspaceId,
    mapped.role !== undefined,
    proof,
    open && ways.invitation(call, open.invitation, proof),
  );
  const to = open?.invitation ?? mapped.role ?? { role: "user", customRoleId: null };
  const actor = account({ id, email });
  return [
    precondition,
    ...(open ? answerInvitation(call, open, "accepted", actor) : []),
    ...admit(call, way, applicant, to, { actor }),
  ];
}

/** The provider's names for a member go into their record, and its id for them keeps nobody else out. */
export function recordIdentity(
  { db }: Call,
  workspaceId: string,
  userId: string,
  identity: NonNullable<Applicant["identity"]>,
): Step[] {
  return [
    ...recordMembers(db, isMember(workspaceId, userId)),
    ...releaseIdentifiers(db, workspaceId, eachOf(formsOf([providerId(identity)]))),
    addIdentifiers(db, isRecord(workspaceId, recordOf(workspaceId, userId)), [
      providerId(identity),
      ...addressIds(identity.email),
    ]),
  ];
}
