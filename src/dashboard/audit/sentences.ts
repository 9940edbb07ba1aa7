import type { AuditEntry } from "../../client/index.ts";
import { placeholdersOf } from "../../contract/messages.ts";
import { BINDING_ID } from "../../contract/rpc.ts";
import { product } from "../lib/host.ts";
import { type Message, msg, t } from "../lib/i18n.ts";
import { fieldName, type Names, show, sideOf } from "./fields.ts";
import { HANDED_OVER, MESSAGES, messageFor } from "./messages.ts";

const ACTORS: Partial<Record<AuditEntry["actor"]["type"], Message>> = {
  api_key: msg("The key {name}"),
  service_key: msg("The service key {name}"),
  directory: msg("The directory {name}"),
};

interface Part {
  text: string;
  /** A name or a value, as opposed to the words between them. */
  isName: boolean;
}

type Change = AuditEntry["changes"][string];

/** The product's own Worker, over its binding. A customer knows of no key behind that. */
const isProduct = ({ type, id }: { type: string; id: string | null }): boolean =>
  type === "service_key" && id === BINDING_ID;

/** Most names are someone's own. The server writes the rest, in English. */
export function nameOf({ type, id, name }: AuditEntry["actor" | "target"]): string {
  if (isProduct({ type, id })) return product.name;
  if (type === "limit") return t(name);
  if (type === "members")
    return t("{count, plural, one {# member} other {# members}}", { count: Number(name.replace(/\D/g, "")) });
  if (type === "everyone") return t("Everyone");
  if (type === "system" && name === "Single sign-on") return t("Single sign-on");
  return name === "Erased account" ? t("Erased account") : name;
}

function actorOf({ type, id, via }: AuditEntry["actor"]): string {
  const slots = { name: "{actor}", token: "{via}", app: "{via}" };
  if (via?.client_id === null) return t("{name}, through the personal token {token},", slots);
  if (via) return t("{name}, through the app {app},", slots);
  const kind = ACTORS[type];
  return kind && !isProduct({ type, id }) ? t(kind, slots) : slots.name;
}

/** Each placeholder of a message with its slot, which is as a product's sentence has it: `oldRole` is `{role.from}`. */
function slotsOf({ source }: Message): Record<string, string> {
  function slotOf(name: string): string {
    if (["actor", "target", "workspace"].includes(name)) return name;
    if (name === "expiry") return "expires_at.to";
    return /^old[A-Z]/.test(name) ? `${name.slice(3).toLowerCase()}.from` : `${name}.to`;
  }
  const names = typeof source === "string" ? [] : placeholdersOf(source);
  return Object.fromEntries(names.map((name) => [name, `{${slotOf(name)}}`]));
}

/** The sentence in the reader's language, with slots still in place of the names. */
function templateOf(entry: AuditEntry, hasAgents: boolean): string {
  const actor = actorOf(entry.actor);
  const message = entry.sentence ? undefined : messageFor(entry, hasAgents);
  if (message) return t(message, { ...slotsOf(message), actor });
  return t("{actor} {event}", { actor, event: entry.sentence ? t(entry.sentence) : `${entry.action} {target}` });
}

export function sentenceOf(entry: AuditEntry, hasAgents = true, names?: Names): Part[] {
  const { actor, target } = entry;
  function fill(slot: string): string {
    if (slot === "actor") return nameOf(actor);
    if (slot === "via") return actor.via?.name ?? "";
    if (slot === "target") return nameOf(target);
    if (slot === "workspace") return entry.names.workspace ?? "";
    const [field = "", side] = slot.split(".");
    return sideOf(entry, field, side === "from" ? "from" : "to", names);
  }
  // Splitting on a group puts the slots at the odd places.
  return templateOf(entry, hasAgents)
    .split(/\{(.+?)\}/)
    .map((piece, index) => (index % 2 === 1 ? { text: fill(piece), isName: true } : { text: piece, isName: false }));
}

/** A role may hold hundreds of permissions, so only the difference is told. */
function listChange({ from, to }: Change, added: Message, removed: Message): string[] {
  const [before, after] = [from, to].map((list): unknown[] => (Array.isArray(list) ? list : []));
  const only = (message: Message, list: unknown[] = [], other: unknown[] = []): string[] => {
    const items = list.filter((item) => !other.includes(item));
    return items.length > 0 ? [t(message, { permissions: show(items) })] : [];
  };
  return [...only(added, after, before), ...only(removed, before, after)];
}

function changeOf(field: string, change: Change, from: string, to: string): string {
  if ("from" in change && "to" in change) return t("{field}: {from} → {to}", { field, from, to });
  return t("{field}: {value}", { field, value: "to" in change ? to : from });
}

/** The changes that the sentence does not already tell. */
export function changesOf(entry: AuditEntry, names?: Names): string[] {
  // Every variant of a message tells the same fields, if some in words.
  const usual = MESSAGES[entry.action];
  const told = entry.sentence ?? Object.values(usual ? slotsOf(usual) : {}).join();
  return Object.entries(entry.changes).flatMap(([field, change]) => {
    const [from, to] = [sideOf(entry, field, "from", names), sideOf(entry, field, "to", names)];
    const line = [changeOf(fieldName(entry, field), change, from, to)];
    if (entry.source) return Object.keys(change).every((side) => told.includes(`{${field}.${side}}`)) ? [] : line;
    if ((field === "role_id" && entry.changes.role) || (entry.action === "role.created" && field === "name")) return [];
    if (field === "reason" && entry.action in HANDED_OVER) return [];
    if (field === "permissions")
      return listChange(change, msg("Permissions added: {permissions}"), msg("Permissions removed: {permissions}"));
    if (field === "own_only")
      return listChange(change, msg("Own only added: {permissions}"), msg("Own only removed: {permissions}"));
    if (field === "reassign_to") return [t("Replaced by {role}", { role: to })];
    const isId = ["owner_id", "group_id", "connection_id", "invitation_id"].includes(field);
    return isId || told.includes(`{${field}.`) || from === to ? [] : line;
  });
}
