// What the log calls the fields of a change, and their values.
import type { AuditEntry, Permissions } from "../../client/index.ts";

import { typeOf } from "../../contract/resources.ts";
import { formatMoment } from "../lib/format.ts";
import { type Message, msg, t } from "../lib/i18n.ts";
import { labelOf, roleName } from "../lib/labels.ts";
import { isWorkspace } from "./messages.ts";

const FIELDS: Record<string, Message> = {
  allowed: msg("Allowed"),
  allowed_clients: msg("Allowed clients"),
  allowed_ips: msg("Allowed IPs"),
  allowed_origins: msg("Allowed origins"),
  asks_for_groups: msg("Asks for groups"),
  audience: msg("Audience"),
  auto_join_role_id: msg("People join as"),
  base_url: msg("Base URL"),
  changed: msg("Changed"),
  client_id: msg("Client ID"),
  counts_as_two_factors: msg("Counts as two factors"),
  credential_id: msg("Credential ID"),
  decrypts_assertions: msg("Decrypts assertions"),
  default_model: msg("Default model"),
  description: msg("Description"),
  domain: msg("Domain"),
  email: msg("Email"),
  email_claim: msg("Email claim"),
  enabled: msg("Enabled"),
  events: msg("Events"),
  expires_at: msg("Expires at"),
  external_id: msg("External ID"),
  extra_scopes: msg("Extra scopes"),
  features: msg("Features"),
  grace_seconds: msg("Grace seconds"),
  grants: msg("Grants"),
  groups_claim: msg("Groups claim"),
  groups_delimiter: msg("Groups delimiter"),
  held: msg("Hold after a reset"),
  host: msg("Host"),
  is_default: msg("Is default"),
  limits: msg("Limits"),
  join_link: msg("Join link"),
  listed_only: msg("Only people in the directory"),
  max_uses: msg("Number of uses"),
  mappings: msg("Mappings"),
  max_workspaces: msg("Max workspaces"),
  metadata: msg("Metadata"),
  method: msg("Method"),
  mfa_enabled: msg("Two-factor enabled"),
  model: msg("Model"),
  name: msg("Name"),
  name_claim: msg("Name claim"),
  parent: msg("Lies in"),
  personal_tokens: msg("Personal tokens"),
  prefix: msg("Prefix"),
  provider: msg("Provider"),
  rank: msg("Rank"),
  rate_limit_per_minute: msg("Rate limit per minute"),
  read_only: msg("Read only"),
  reason: msg("Reason"),
  require_mfa: msg("Require two-factor"),
  require_sso: msg("Require sso"),
  resumed: msg("Resumed"),
  revoke_footprint: msg("Revoke footprint"),
  role: msg("Role"),
  role_ceiling_id: msg("Role ceiling ID"),
  role_id: msg("Role"),
  scopes: msg("Scopes"),
  seats: msg("Seats"),
  signs_requests: msg("Signs requests"),
  sso_exempts_guests: msg("Guests exempt from single sign-on"),
  storage_quota_mb: msg("Storage quota mb"),
  suspended: msg("Suspended"),
  system_role: msg("System role"),
  token_endpoint_auth_method: msg("Token endpoint auth method"),
  trusts_addresses: msg("Trusts addresses"),
  value: msg("Value"),
};

const RANKS: Record<string, Message> = { owner: msg("owner"), admin: msg("admin"), user: msg("user") };

/** The values that are Rolecall's own words, by field. */
const WORDS: Record<string, Record<string, Message>> = {
  metadata: { changed: msg("changed"), removed: msg("removed") },
  method: { passkey: msg("passkey") },
  rank: RANKS,
  role: RANKS,
  system_role: RANKS,
};

const WHY_ENDED: Record<string, Message> = {
  revoked: msg("revoked"),
  not_allowed: msg("the workspace no longer allows it"),
  member_removed: msg("their membership ended"),
  signed_out: msg("their sign-ins were ended"),
  token_replayed: msg("its refresh token was used twice"),
};

function own<Value>(table: Record<string, Value> | undefined, key: string): Value | undefined {
  return table && Object.hasOwn(table, key) ? table[key] : undefined;
}

function wordFor(value: string, words: Record<string, Message> | undefined): string {
  const word = own(words, value);
  return word ? t(word) : value;
}

/** A product's fields are its own, whatever they are called. */
export function fieldName({ source }: AuditEntry, field: string): string {
  const known = !source && own(FIELDS, field);
  return known ? t(known) : labelOf(field);
}

export function show(value: unknown): string {
  if (typeof value === "boolean") return value ? t("on") : t("off");
  const itemOf = (item: unknown): string =>
    typeof item === "object" && item ? JSON.stringify(item) : String(item ?? "");
  const text = Array.isArray(value) ? value.map(itemOf).join(", ") : itemOf(value);
  return text || t("none");
}

/** What things are called today, by id, for an entry from before entries kept their own names. */
export type Names = Pick<AuditEntry["names"], "roles" | "plans" | "resources"> & {
  /** For the roles that are given on resources. */
  types?: Permissions["resource_types"];
};

function nameOf(entry: AuditEntry, kind: Exclude<keyof Names, "types">, id: string, today?: Names): string | undefined {
  return own(entry.names[kind], id) ?? own(today?.[kind], id);
}

/** One side of a change, with each role and plan by its name. */
export function sideOf(entry: AuditEntry, field: string, side: "from" | "to", today?: Names): string {
  const { changes } = entry;
  function role(id: string): string {
    const name = nameOf(entry, "roles", id, today);
    return name === undefined ? wordFor(id, RANKS) : roleName(id, name);
  }
  const place = (key: string): string =>
    isWorkspace(key) ? t("the workspace") : (nameOf(entry, "resources", key) ?? key);
  function roleOn(key: string, id: string): string {
    const given = today?.types?.find((type) => type.id === typeOf(key))?.roles.find((each) => each.id === id);
    return given ? t(given.name) : id;
  }
  const held = changes[field]?.[side];
  if (entry.source) return typeof held === "boolean" ? (held ? t("yes") : t("no")) : show(held);
  if (field === "mappings" && Array.isArray(held))
    return show(
      held.map((line) =>
        String(line)
          .replace(/(?<=→ )\S+$/, role)
          .replace(/^\(no match\)(?= →)/, () => t("(no match)")),
      ),
    );
  if (field === "grants" && Array.isArray(held))
    return show(
      held.map((line) => {
        const [id = "", key = ""] = String(line).split(/ on (.*)/s);
        return t("{role} on {resource}", { role: roleOn(key, id), resource: place(key) });
      }),
    );
  if (field === "allowed_clients" && held === null) return t("any");
  if (entry.action === "plan.deal_changed" && field === "limits")
    return show(Object.entries(held ?? {}).map(([limit, amount]) => `${limit} ${amount ?? t("unlimited")}`));
  const value = show(held);
  const resource = changes.resource?.to ?? changes.resource?.from;
  if (field === "expires_at" && (resource || ["support_access.granted", "join_link.created"].includes(entry.action)))
    return typeof held === "string" ? formatMoment(held) : t("never");
  if (typeof held !== "string") return value;
  if (field === "reason" && entry.action === "connection.revoked") return wordFor(value, WHY_ENDED);
  if (field === "parent" || field === "resource") return place(value);
  if (field === "role" && typeof resource === "string") return roleOn(resource, value);
  if (field === "plan") return t(nameOf(entry, "plans", value, today) ?? value);
  if (["role_id", "auto_join_role_id", "reassign_to", "role_ceiling_id"].includes(field)) return role(value);
  const id = changes.role_id?.[side];
  if (field !== "role" || typeof id !== "string") return wordFor(value, own(WORDS, field));
  // When a role itself is given another rank, the name alone would show no change.
  if (changes.role_id?.from !== changes.role_id?.to) return role(id);
  return t("{role} ({rank, select, owner {owner} admin {admin} other {user}} rank)", { role: role(id), rank: value });
}
