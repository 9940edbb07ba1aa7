// One whole message for each entry. `{actor}`, `{target}` and `{workspace}` are names. Any other placeholder is a field of
// the entry's changes: `{role}` is what it became, and `{oldRole}` what it was.
import type { AuditEntry } from "../../client/index.ts";
import type { AuditAction } from "../../contract/events.ts";
import { typeOf, WORKSPACE } from "../../contract/resources.ts";
import { type Message, msg } from "../lib/i18n.ts";

type ByName = Partial<Record<string, Message>>;

export const MESSAGES: Record<AuditAction, Message> & ByName = {
  "member.added": msg("{actor} joined as {role}"),
  "member.removed": msg("{actor} removed {target}"),
  "member.role_changed": msg("{actor} changed the role of {target} from {oldRole} to {role}"),
  "role.created": msg("{actor} created the role {target}"),
  "role.updated": msg("{actor} changed the role {target}"),
  "role.deleted": msg("{actor} deleted the role {target}"),
  "invitation.created": msg("{actor} invited {target} as {role}"),
  "invitation.updated": msg("{actor} changed the invitation to {target} from {oldRole} to {role}"),
  "invitation.resent": msg("{actor} resent the invitation to {target}"),
  "invitation.accepted": msg("{actor} accepted their invitation"),
  "invitation.declined": msg("{actor} declined their invitation"),
  "invitation.revoked": msg("{actor} revoked the invitation to {target}"),
  "join_link.created": msg("{actor} created the join link {target}"),
  "join_link.revoked": msg("{actor} revoked the join link {target}"),
  "api_key.created": msg("{actor} created the API key {target}"),
  "api_key.updated": msg("{actor} changed the API key {target}"),
  "api_key.rotated": msg("{actor} rotated the API key {target}"),
  "api_key.revoked": msg("{actor} revoked the API key {target}"),
  "connection.created": msg("{actor} connected {name}"),
  "connection.revoked": msg("{actor} ended the access of {oldName} for {target}"),
  "connection.policy_changed": msg("{actor} changed what members may connect"),
  "plan.changed": msg("{actor} moved {target} from the {oldPlan} plan to {plan}"),
  "plan.seats_changed": msg("{actor} set the paid seats of {target} to {seats}"),
  "plan.deal_changed": msg("{actor} changed the deal of {target}"),
  "usage.limit_approached": msg("{actor} neared the limit on {target}, with {used} of {allowed} used"),
  "usage.limit_reached": msg("{actor} reached the limit on {target}, with {used} of {allowed} used"),
  "ownership.transferred": msg("{actor} transferred ownership to {target}"),
  "workspace.created": msg("{actor} created the workspace {target}"),
  "workspace.updated": msg("{actor} changed the settings of {target}"),
  "workspace.deleted": msg("{actor} deleted the workspace {target}"),
  "workspace.restored": msg("{actor} restored the workspace {target}"),
  "workspace.purged": msg("{actor} erased the workspace {target} for good"),
  "workspace.exported": msg("{actor} exported the data of {target}"),
  "access.reported": msg("{actor} downloaded the access report"),
  "resource.created": msg("{actor} created {target}"),
  "resource.renamed": msg("{actor} renamed {oldName} to {target}"),
  "resource.moved": msg("{actor} moved {target} from {oldParent} to {parent}"),
  "resource.deleted": msg("{actor} deleted {target}, and all that was inside it"),
  "agent.created": msg("{actor} created the agent {target}"),
  "agent.updated": msg("{actor} changed the agent {target}"),
  "agent.deleted": msg("{actor} deleted the agent {target}"),
  "prompt.created": msg("{actor} created the prompt {target}"),
  "prompt.updated": msg("{actor} changed the prompt {target}"),
  "prompt.deleted": msg("{actor} deleted the prompt {target}"),
  "credential.created": msg("{actor} added the credential {target}"),
  "credential.updated": msg("{actor} changed the credential {target}"),
  "credential.deleted": msg("{actor} deleted the credential {target}"),
  "webhook.created": msg("{actor} added a webhook to {target}"),
  "webhook.updated": msg("{actor} changed the webhook to {target}"),
  "webhook.rotated": msg("{actor} rotated the secret of the webhook to {target}"),
  "webhook.deleted": msg("{actor} deleted the webhook to {target}"),
  "domain.added": msg("{actor} added the domain {target}"),
  "domain.verified": msg("{actor} verified the domain {target}"),
  "domain.updated": msg("{actor} changed who may join from {target}"),
  "domain.removed": msg("{actor} removed the domain {target}"),
  "domain.released": msg("{actor} released the domain {target}"),
  "sso.updated": msg("{actor} set up single sign-on with {target}"),
  "sso.tested": msg("{actor} tested single sign-on with {target}"),
  "sso.removed": msg("{actor} removed single sign-on with {target}"),
  "scim_token.created": msg("{actor} created the SCIM token {target}"),
  "scim_token.updated": msg("{actor} changed the SCIM token {target}"),
  "scim_token.revoked": msg("{actor} revoked the SCIM token {target}"),
  "group.created": msg("{actor} created the group {target}"),
  "group.updated": msg("{actor} changed the group {target}"),
  "group.deleted": msg("{actor} deleted the group {target}"),
  "group.member_added": msg("{actor} put {target} into the group {group}"),
  "group.member_removed": msg("{actor} took {target} out of the group {oldGroup}"),
  "grant.created": msg("{actor} shared {resource} with {target} as {role}"),
  "grant.updated": msg("{actor} changed what {target} holds on {resource}"),
  "grant.removed": msg("{actor} stopped sharing {oldResource} with {target}"),
  "sponsorship.taken_over": msg("{actor} took over {target} from a former owner"),
  "sponsorship.ended": msg("{actor} turned off {target} until the owner takes it over"),
  "support_access.granted": msg("{actor} let support view as a member until {expiry}"),
  "support_access.revoked": msg("{actor} ended support’s access"),
  "support.viewing_started": msg("{actor} of support began viewing as {target}, for this reason: {reason}"),
  "support.viewing_ended": msg("{actor} of support stopped viewing as {target}"),
  "member.barred": msg("{actor} kept {target}, who had left, from coming back"),
  "member.ceiling_changed": msg("{actor} changed how far groups can raise {target}"),
  "member.confirmed": msg("{actor} chose to be in this workspace"),
  "role_mappings.updated": msg("{actor} changed which groups get which role"),
  "user.registered": msg("{actor} created an account"),
  "user.updated": msg("{actor} changed the account {target}"),
  "user.exported": msg("{actor} exported their data"),
  "user.renamed": msg("{actor} changed their name"),
  "user.email_verified": msg("{actor} verified their address"),
  "user.email_change_cancelled": msg("{actor} cancelled a change of their address"),
  "user.email_changed": msg("{actor} changed their address"),
  "user.replaced": msg("{actor} started afresh, which shut the account that had {target}"),
  "user.reset_link_printed": msg("{actor} printed a reset link for {target}"),
  "user.recovery_codes_renewed": msg("{actor} made new recovery codes"),
  "user.password_changed": msg("{actor} changed their password"),
  "user.password_reset": msg("{actor} reset their password"),
  "user.mfa_enabled": msg("{actor} turned two-factor on"),
  "user.mfa_disabled": msg("{actor} turned two-factor off"),
  "user.passkey_added": msg("{actor} added a passkey"),
  "user.passkey_renamed": msg("{actor} renamed a passkey"),
  "user.passkey_removed": msg("{actor} removed a passkey"),
  "user.identity_linked": msg("{actor} linked their {provider} account"),
  "user.identity_unlinked": msg("{actor} unlinked their {oldProvider} account"),
  "user.deleted": msg("{actor} deleted their account"),
  "session.created": msg("{actor} signed in"),
  "session.app_opened": msg("{actor} signed in to the app {target}"),
  "session.ended": msg("{actor} ended a session"),
  "session.replayed": msg("{actor} ended a session of {target}, as its refresh token was used twice"),
  "service_key.created": msg("{actor} created the service key {target}"),
  "service_key.revoked": msg("{actor} revoked the service key {target}"),
  "service.restored": msg("{actor} restored the service from a backup"),
  "access.flushed": msg("{actor} made every isolate read its callers afresh"),
};

/** For what is mostly done to oneself, when an operator did it. */
const DONE_TO_ANOTHER: ByName = {
  "member.added": msg("{actor} added {target} as {role}"),
  "user.registered": msg("{actor} created the account {target}"),
  "user.deleted": msg("{actor} erased an account"),
};

/** For a domain that passed from one workspace to another. */
export const HANDED_OVER: ByName = {
  "domain.verified": msg(
    "{actor} verified the domain {target}, and took it from a workspace whose TXT record was gone",
  ),
  "domain.released": msg("{actor} handed the domain {target} to another workspace, as this one’s TXT record was gone"),
};

/** For a way into the workspace, by the target's type. */
const WAYS: Partial<Record<string, ByName>> = {
  "sponsorship.taken_over": {
    domain: msg("{actor} took over joining by {target} from a former owner"),
    sso: msg("{actor} took over single sign-on with {target} from a former owner"),
    role_mappings: msg("{actor} took over the mapping of groups to roles from a former owner"),
  },
  "sponsorship.ended": {
    domain: msg("{actor} turned off joining by {target} until the owner takes it over"),
    sso: msg("{actor} turned off single sign-on with {target} until the owner takes it over"),
    role_mappings: msg("{actor} turned off the mapping of groups to roles until the owner takes it over"),
  },
};

/** For a grant on the workspace itself. */
const ON_WORKSPACE: ByName = {
  "grant.created": msg("{actor} shared the workspace with {target} as {role}"),
  "grant.updated": msg("{actor} changed what {target} holds on the workspace"),
  "grant.removed": msg("{actor} stopped sharing the workspace with {target}"),
};

/** Without agents the log still holds what was done to them, and tells it by name alone. */
const WITHOUT_AGENTS: ByName = {
  "agent.created": msg("{actor} created {target}"),
  "agent.updated": msg("{actor} changed {target}"),
  "agent.deleted": msg("{actor} deleted {target}"),
  "prompt.created": msg("{actor} created {target}"),
  "prompt.updated": msg("{actor} changed {target}"),
  "prompt.deleted": msg("{actor} deleted {target}"),
  "credential.created": msg("{actor} added {target}"),
  "credential.updated": msg("{actor} changed {target}"),
  "credential.deleted": msg("{actor} deleted {target}"),
};

export function isWorkspace(resource: unknown): boolean {
  return typeof resource === "string" && typeOf(resource) === WORKSPACE;
}

function variantOf({ action, actor, target, changes, names }: AuditEntry): Message | undefined {
  if (action === "member.removed" && actor.id === target.id) return msg("{actor} left the workspace");
  if (action === "ownership.transferred" && names.workspace) return msg("{actor} handed {workspace} over to {target}");
  if (action === "connection.created" && !changes.client_id?.to) return msg("{actor} made the personal token {name}");
  if (action === "resource.moved" && isWorkspace(changes.parent?.from))
    return msg("{actor} moved {target} from the workspace to {parent}");
  if (action === "resource.moved" && isWorkspace(changes.parent?.to))
    return msg("{actor} moved {target} from {oldParent} to the workspace");
  if (action === "grant.created" && changes.invitation_id && actor.id === target.id)
    return msg("{actor} got the role {role} on {resource} with their invitation");
  if (isWorkspace(changes.resource?.to ?? changes.resource?.from)) return ON_WORKSPACE[action];
  const toAnother = actor.id === target.id ? undefined : DONE_TO_ANOTHER[action];
  const handedOver = changes.reason?.to === "claimed" ? HANDED_OVER[action] : undefined;
  return toAnother ?? handedOver ?? WAYS[action]?.[target.type];
}

/** Undefined where a server that was updated under an open tab knows more actions. */
export function messageFor(entry: AuditEntry, hasAgents: boolean): Message | undefined {
  return (hasAgents ? undefined : WITHOUT_AGENTS[entry.action]) ?? variantOf(entry) ?? MESSAGES[entry.action];
}
