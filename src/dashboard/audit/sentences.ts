import type { AuditEntry, Permissions } from "../../client/index.ts";
import type { AuditAction } from "../../contract/events.ts";
import { typeOf, WORKSPACE } from "../../contract/resources.ts";
import { formatMoment, humanize } from "../lib/format.ts";
import { t } from "../lib/i18n.ts";

/** What follows the actor's name. `{target}` is the target's name, and `{role.to}` a side of a change. */
const PHRASES: Record<AuditAction, string> & Partial<Record<string, string>> = {
  "member.added": "joined as {role.to}",
  "member.removed": "removed {target}",
  "member.role_changed": "changed the role of {target} from {role.from} to {role.to}",
  "role.created": "created the role {target}",
  "role.updated": "changed the role {target}",
  "role.deleted": "deleted the role {target}",
  "invitation.created": "invited {target} as {role.to}",
  "invitation.updated": "changed the invitation to {target} from {role.from} to {role.to}",
  "invitation.resent": "resent the invitation to {target}",
  "invitation.accepted": "accepted their invitation",
  "invitation.declined": "declined their invitation",
  "invitation.revoked": "revoked the invitation to {target}",
  "api_key.created": "created the API key {target}",
  "api_key.updated": "changed the API key {target}",
  "api_key.rotated": "rotated the API key {target}",
  "api_key.revoked": "revoked the API key {target}",
  "connection.created": "connected {name.to}",
  "connection.revoked": "ended the access of {name.from} for {target}",
  "connection.policy_changed": "changed what members may connect",
  "plan.changed": "moved {target} from the {plan.from} plan to {plan.to}",
  "plan.seats_changed": "set the paid seats of {target} to {seats.to}",
  "plan.deal_changed": "changed the deal of {target}",
  "usage.limit_approached": "neared the limit on {target}, with {used.to} of {allowed.to} used",
  "usage.limit_reached": "reached the limit on {target}, with {used.to} of {allowed.to} used",
  "ownership.transferred": "transferred ownership to {target}",
  "workspace.created": "created the workspace {target}",
  "workspace.updated": "changed the settings of {target}",
  "workspace.deleted": "deleted the workspace {target}",
  "workspace.restored": "restored the workspace {target}",
  "workspace.purged": "erased the workspace {target} for good",
  "workspace.exported": "exported the data of {target}",
  "access.reported": "downloaded the access report",
  "resource.created": "created {target}",
  "resource.renamed": "renamed {name.from} to {target}",
  "resource.moved": "moved {target} from {parent.from} to {parent.to}",
  "resource.deleted": "deleted {target}, and all that was inside it",
  "agent.created": "created the agent {target}",
  "agent.updated": "changed the agent {target}",
  "agent.deleted": "deleted the agent {target}",
  "prompt.created": "created the prompt {target}",
  "prompt.updated": "changed the prompt {target}",
  "prompt.deleted": "deleted the prompt {target}",
  "credential.created": "added the credential {target}",
  "credential.updated": "changed the credential {target}",
  "credential.deleted": "deleted the credential {target}",
  "webhook.created": "added a webhook to {target}",
  "webhook.updated": "changed the webhook to {target}",
  "webhook.rotated": "rotated the secret of the webhook to {target}",
  "webhook.deleted": "deleted the webhook to {target}",
  "domain.added": "added the domain {target}",
  "domain.verified": "verified the domain {target}",
  "domain.updated": "changed who may join from {target}",
  "domain.removed": "removed the domain {target}",
  "domain.released": "released the domain {target}",
  "sso.updated": "set up single sign-on with {target}",
  "sso.tested": "tested single sign-on with {target}",
  "sso.removed": "removed single sign-on with {target}",
  "scim_token.created": "created the SCIM token {target}",
  "scim_token.updated": "changed the SCIM token {target}",
  "scim_token.revoked": "revoked the SCIM token {target}",
  "group.created": "created the group {target}",
  "group.updated": "changed the group {target}",
  "group.deleted": "deleted the group {target}",
  "group.member_added": "put {target} into the group {group.to}",
  "group.member_removed": "took {target} out of the group {group.from}",
  "grant.created": "shared {resource.to} with {target} as {role.to}",
  "grant.updated": "changed what {target} holds on {resource.to}",
  "grant.removed": "stopped sharing {resource.from} with {target}",
  "sponsorship.taken_over": "took over {way} from a former owner",
  "sponsorship.ended": "turned off {way} until the owner takes it over",
  "support_access.granted": "let support view as a member until {expires_at.to}",
  "support_access.revoked": "ended support’s access",
  "support.viewing_started": "of support began viewing as {target}, for this reason: {reason.to}",
  "support.viewing_ended": "of support stopped viewing as {target}",
  "member.barred": "kept {target}, who had left, from coming back",
  "member.ceiling_changed": "changed how far groups can raise {target}",
  "member.confirmed": "chose to be in this workspace",
  "role_mappings.updated": "changed which groups get which role",
  "user.registered": "created an account",
  "user.updated": "changed the account {target}",
  "user.exported": "exported their data",
  "user.renamed": "changed their name",
  "user.email_verified": "verified their address",
  "user.email_change_cancelled": "cancelled a change of their address",
  "user.email_changed": "changed their address",
  "user.replaced": "started afresh, which shut the account that had {target}",
  "user.reset_link_printed": "printed a reset link for {target}",
  "user.recovery_codes_renewed": "made new recovery codes",
  "user.password_changed": "changed their password",
  "user.password_reset": "reset their password",
  "user.mfa_enabled": "turned two-factor on",
  "user.mfa_disabled": "turned two-factor off",
  "user.passkey_added": "added a passkey",
  "user.passkey_renamed": "renamed a passkey",
  "user.passkey_removed": "removed a passkey",
  "user.identity_linked": "linked their {provider.to} account",
  "user.identity_unlinked": "unlinked their {provider.from} account",
  "user.deleted": "deleted their account",
  "session.created": "signed in",
  "session.app_opened": "signed in to the app {target}",
  "session.ended": "ended a session",
  "session.replayed": "ended a session of {target}, as its refresh token was used twice",
  "service_key.created": "created the service key {target}",
  "service_key.revoked": "revoked the service key {target}",
  "service.restored": "restored the service from a backup",
  "access.flushed": "made every isolate read its callers afresh",
};

/** For what is mostly done to oneself, when an operator did it. */
const DONE_TO_ANOTHER: Partial<Record<AuditEntry["action"], string>> = {
  "member.added": "added {target} as {role.to}",
  "user.registered": "created the account {target}",
  "user.deleted": "erased an account",
};

/** For a domain that passed from one workspace to another. */
const HANDED_OVER: Partial<Record<AuditEntry["action"], string>> = {
  "domain.verified": "verified the domain {target}, and took it from a workspace whose TXT record was gone",
  "domain.released": "handed the domain {target} to another workspace, as this one’s TXT record was gone",
};

/** What `{way}` stands for, by the target's type. */
const WAYS: Record<string, string> = {
  domain: "joining by {target}",
  sso: "single sign-on with {target}",
  role_mappings: "the mapping of groups to roles",
};

/** For the fields whose own names would not be understood. */
const LABELS: Record<string, string> = {
  role_id: "Role",
  auto_join_role_id: "People join as",
  listed_only: "Only people in the directory",
  parent: "Lies in",
  sso_exempts_guests: "Guests exempt from single sign-on",
  held: "Hold after a reset",
};

const WHY_ENDED: Record<string, string> = {
  not_allowed: "the workspace no longer allows it",
  member_removed: "their membership ended",
  signed_out: "their sign-ins were ended",
  token_replayed: "its refresh token was used twice",
};

const BEFORE_ACTOR: Partial<Record<AuditEntry["actor"]["type"], string>> = {
  api_key: "The key ",
  service_key: "The service key ",
  directory: "The directory ",
};

interface Part {
  text: string;
  /** A name or a value, as opposed to the words between them. */
  isName: boolean;
}

function show(value: unknown): string {
  if (typeof value === "boolean") return value ? "on" : "off";
  const itemOf = (item: unknown): string =>
    typeof item === "object" && item ? JSON.stringify(item) : String(item ?? "");
  const text = Array.isArray(value) ? value.map(itemOf).join(", ") : itemOf(value);
  return text || "none";
}

/** What things are called today, by id, for an entry from before entries kept their own names. */
export type Names = Pick<AuditEntry["names"], "roles" | "plans" | "resources"> & {
  /** For the roles that are given on resources. */
  types?: Permissions["resource_types"];
};

function nameOf(entry: AuditEntry, kind: Exclude<keyof Names, "types">, id: string, today?: Names): string {
  const known = [entry.names[kind] ?? {}, today?.[kind] ?? {}].find((names) => Object.hasOwn(names, id));
  return known?.[id] ?? id;
}

type Change = AuditEntry["changes"][string];

/** One side of a change, with each role and plan by its name. */
function sideOf(entry: AuditEntry, field: string, side: "from" | "to", today?: Names): string {
  const { changes } = entry;
  const role = (id: string): string => nameOf(entry, "roles", id, today);
  const held = changes[field]?.[side];
  // A product's fields are its own, whatever they are called.
  if (entry.source) return typeof held === "boolean" ? (held ? "yes" : "no") : show(held);
  if (field === "mappings" && Array.isArray(held))
    return show(held.map((line) => String(line).replace(/(?<=→ )\S+$/, role)));
  if (field === "allowed_clients" && held === null) return "any";
  if (entry.action === "plan.deal_changed" && field === "limits")
    return show(Object.entries(held ?? {}).map(([limit, amount]) => `${limit} ${amount ?? "unlimited"}`));
  const value = show(held);
  const resource = changes.resource?.to ?? changes.resource?.from;
  if (field === "expires_at" && (resource || entry.action === "support_access.granted"))
    return typeof held === "string" ? formatMoment(held) : "never";
  if (typeof held !== "string") return value;
  if (field === "reason" && entry.action === "connection.revoked") return WHY_ENDED[value] ?? value;
  if (field === "parent" || field === "resource")
    return typeOf(value) === WORKSPACE ? "the workspace" : nameOf(entry, "resources", value);
  if (field === "role" && typeof resource === "string") {
    const type = today?.types?.find(({ id }) => id === typeOf(resource));
    return type?.roles.find(({ id }) => id === value)?.name ?? value;
  }
  if (field === "plan") return nameOf(entry, "plans", value, today);
  if (["role_id", "auto_join_role_id", "reassign_to"].includes(field)) return role(value);
  const id = changes.role_id?.[side];
  if (field !== "role" || typeof id !== "string") return value;
  // When a role itself is given another rank, the name alone would show no change.
  return changes.role_id?.from === changes.role_id?.to ? `${role(id)} (${value} rank)` : role(id);
}

/** A role may hold hundreds of permissions, so only the difference is told. */
function listChange(field: string, { from, to }: Change): string[] {
  const [before, after] = [from, to].map((list): unknown[] => (Array.isArray(list) ? list : []));
  const only = (verb: string, list: unknown[] = [], other: unknown[] = []): string[] => {
    const items = list.filter((item) => !other.includes(item));
    return items.length > 0 ? [`${humanize(field)} ${verb}: ${show(items)}`] : [];
  };
  return [...only("added", after, before), ...only("removed", before, after)];
}

function phraseOf({ action, actor, target, changes, names, sentence }: AuditEntry): string {
  if (sentence) return sentence;
  if (action === "member.removed" && actor.id === target.id) return "left the workspace";
  if (action === "ownership.transferred" && names.workspace) return "handed {workspace} over to {target}";
  if (action === "connection.created" && !changes.client_id?.to) return "made the personal token {name.to}";
  const toAnother = actor.id === target.id ? undefined : DONE_TO_ANOTHER[action];
  const handedOver = changes.reason?.to === "claimed" ? HANDED_OVER[action] : undefined;
  // A server that was updated under an open tab may know more actions.
  const phrase = toAnother ?? handedOver ?? PHRASES[action] ?? `${action} {target}`;
  return phrase.replace("{way}", WAYS[target.type] ?? "{target}");
}

/** Without agents the log still holds what was done to them, and tells it by name alone. */
export function sentenceOf(entry: AuditEntry, hasAgents = true, names?: Names): Part[] {
  const phrase =
    hasAgents || entry.source ? phraseOf(entry) : phraseOf(entry).replace(/ the (agent|prompt|credential) /, " ");
  const { actor, target } = entry;
  function fill(slot: string): string {
    if (slot === "actor") return actor.name;
    if (slot === "via") return actor.via?.name ?? "";
    if (slot === "target") return target.name;
    if (slot === "workspace") return entry.names.workspace ?? "";
    const [field = "", side] = slot.split(".");
    return sideOf(entry, field, side === "from" ? "from" : "to", names);
  }
  const via = actor.via ? `, through the ${actor.via.client_id === null ? "personal token" : "app"} {via},` : "";
  // Splitting on a group puts the slots at the odd places.
  return `${BEFORE_ACTOR[actor.type] ?? ""}{actor}${via} ${phrase}`
    .split(/\{(.+?)\}/)
    .map((piece, index) => (index % 2 === 1 ? { text: fill(piece), isName: true } : { text: piece, isName: false }));
}

function changeOf(label: string, change: Change, from: string, to: string): string {
  if (!("to" in change)) return `${label}: ${from}`;
  return `${label}: ${"from" in change ? `${from} → ` : ""}${to}`;
}

/** The changes that the sentence does not already tell. */
export function changesOf(entry: AuditEntry, names?: Names): string[] {
  const phrase = phraseOf(entry);
  return Object.entries(entry.changes).flatMap(([field, change]) => {
    const [from, to] = [sideOf(entry, field, "from", names), sideOf(entry, field, "to", names)];
    if (entry.source) {
      const isTold = Object.keys(change).every((side) => phrase.includes(`{${field}.${side}}`));
      return isTold ? [] : [changeOf(humanize(field), change, from, to)];
    }
    if ((field === "role_id" && entry.changes.role) || (entry.action === "role.created" && field === "name")) return [];
    if (field === "reason" && entry.action in HANDED_OVER) return [];
    if (field === "permissions" || field === "own_only") return listChange(field, change);
    if (field === "reassign_to") return [t("Replaced by {to}", { to })];
    if (
      phrase.includes(`{${field}.`) ||
      ["owner_id", "group_id", "connection_id", "invitation_id"].includes(field) ||
      from === to
    )
      return [];
    return [changeOf(LABELS[field] ?? humanize(field), change, from, to)];
  });
}
