// What one cell says: an address, a role, that an account is out of use, or a phrase with several of those.
import type { RoleDefinition } from "../../../contract/role-table.ts";

/** Text as it is compared with a known word: with no case, accents, spaces or punctuation. Long text is no word. */
export function wordOf(text: string): string {
  const plain = text.length > 200 ? "" : text.normalize("NFKD").toLowerCase();
  return plain.replace(/[^\p{L}\p{N}]/gu, "");
}

/** The words of a list that commas part. */
export function wordSet(list: string): Set<string> {
  return new Set(list.split(",").map(wordOf));
}

export function shorten(text: string, length: number): string {
  return text.slice(0, length).toWellFormed();
}

/** Only the outline, since it is tried on every cell. The address that a row ends with is validated in full. */
const OUTLINE = /^[^\s@,;|<>()"]+@[^\s@,;|<>()"]+$/;

/** The address in `ada@example.com`, `Ada <ada@example.com>` or `mailto:ada@example.com`. */
export function addressIn(cell: string): string {
  // Google Contacts joins a contact's addresses with colons.
  const [first = ""] = cell.split(" ::: ", 1);
  const inner = /^[^<>]*<([^<>]*)>[,;]?$/.exec(first)?.[1] ?? first;
  return inner.trim().replace(/^(?:mailto:|smtp:|')|^=?"(.*)"$/i, "$1");
}

export function isAddress(cell: string): boolean {
  const address = cell.includes("@") ? addressIn(cell) : "";
  return OUTLINE.test(address) && address.includes(".", address.indexOf("@"));
}

/** It is meant as an address, even if it is a mistyped one. */
export function isCandidate(cell: string): boolean {
  return /[@<]/.test(cell);
}

const USER = wordSet(`user, member, regular member, full member, workspace member, standard user, Benutzer, Nutzer,
  Mitglied, utilisateur, membre, usuario, miembro, utente, membro, utilizador, gebruiker, lid, użytkownik, członek,
  användare, bruger, bruker, medlem, käyttäjä, jäsen, uživatel, člen, пользователь, участник`);
const ADMIN = wordSet(`admin, administrator, workspace admin, org admin, organization admin, super admin,
  Administratorin, administrateur, administratrice, administrador, administradora, amministratore, beheerder,
  administratör, ylläpitäjä, správce, администратор`);
const OWNER = wordSet(`owner, primary owner, workspace owner, workspace primary owner, org owner, organization owner,
  Inhaber, Eigentümer, Besitzer, propriétaire, propietario, proprietario, eigenaar, właściciel, ägare, ejer, eier,
  omistaja, vlastník, владелец`);

/** Other tools' roles, and slips such as "admn". They give no role, but show that one was meant. */
const NEAR_ROLE = /^(guest|viewer|editor|readonly|ad[mni]{2,4}s?|amdin|u[ser]{2,4}|me[mber]{3,5}s?|o[wn]{1,2}e?r)$/;

/** What a file may call the roles of one workspace. */
export class RoleNames {
  /** The ids of the custom roles, by the words of their names and ids. */
  readonly #custom = new Map<string, string>();

  constructor(roles: RoleDefinition[]) {
    // Names that differ only in their punctuation could mean either, so they mean neither.
    for (const { id, name } of roles.filter(({ source }) => source !== "built_in"))
      for (const word of [wordOf(name), wordOf(id)].filter(Boolean))
        this.#custom.set(word, (this.#custom.get(word) ?? id) === id ? id : "");
  }

  /** The one place where a role's text becomes a role's id. No text at all is a user. */
  find(text: string): string | undefined {
    const word = wordOf(text);
    if (this.#custom.has(word) && !/^(user|admin|owner)$/i.test(text.trim())) return this.#custom.get(word);
    if (text === "" || USER.has(word)) return "user";
    return ADMIN.has(word) ? "admin" : OWNER.has(word) ? "owner" : undefined;
  }

  isRole = (text: string): boolean => text !== "" && !text.includes("@") && this.find(text) !== undefined;
  isCustomRole = (text: string): boolean => this.#custom.has(wordOf(text));
  isAboveUser = (text: string): boolean => this.isRole(text) && this.find(text) !== "user";
  isMeantAsRole = (text: string): boolean => this.isRole(text) || NEAR_ROLE.test(wordOf(text));
}

export const INACTIVE = wordSet(`deactivated, disabled, suspended, inactive, deleted, archived, blocked, deprovisioned,
  terminated, removed, deaktiviert, gesperrt, inaktiv, gelöscht, archiviert, désactivé, désactivée, suspendu, inactif,
  supprimé, bloqué, desactivado, suspendido, inactivo, bloqueado, eliminado, disattivato, sospeso, inattivo, desativado,
  suspenso, inativo, gedeactiveerd, uitgeschakeld, opgeschort, inactief, nieaktywny, zawieszony, inaktiverad`);
const BOT = wordSet("bot, bot user, app, service account, integration");

export const DEACTIVATED = "This account is deactivated";
export const NOT_A_PERSON = "This is a bot, not a person";

/** Why nobody is to be invited, if the cell is a word that says so. */
export function causeIn(cell: string): string | undefined {
  const word = wordOf(cell);
  if (INACTIVE.has(word)) return DEACTIVATED;
  return BOT.has(word) ? NOT_A_PERSON : undefined;
}

export function isStatus(cell: string): boolean {
  return causeIn(cell) !== undefined || wordOf(cell) === "active";
}

export function withoutBullet(text: string): string {
  return text.replace(/^(?:[-*+>–—]\s+|\d{1,3}[.)]\s+|[•◦▪●·‣\uf0b7]\s*)(?:\[[ x]\]\s+)?/i, "");
}

/** One word before an address may be the first half of it, as in `ada lovelace@example.com`. */
function isName(before: string, address: string): boolean {
  if (/\s|:$/.test(before) || address.toLowerCase().startsWith(before.toLowerCase())) return true;
  return /^[\p{Lu}\p{Lo}].*[\p{L}\p{M}]$/u.test(before) && !/^\p{Lu}/u.test(address);
}

/**
 * One person as someone would write them: `- Ada Lovelace ada@example.com (admin)`. The remark is a role or a status.
 * What is doubtful is left whole.
 */
export function readPhrase(names: RoleNames, cell: string): { address: string; remark: string } {
  const whole = { address: addressIn(cell), remark: "" };
  const words = cell.length > 400 ? [] : withoutBullet(cell).split(/\s+/);
  const [word, ...others] = words.filter((part) => part.includes("@"));
  if (word === undefined || others.length > 0) return whole;

  const address = addressIn(word.replace(/^[([]|[)\]]?[.:]?$/g, ""));
  const at = words.indexOf(word);
  const before = words.slice(0, at).join(" ");
  const after = words.slice(at + 1).join(" ");
  if (!isAddress(address) || !(/^[<([]/.test(word) || isName(before, address))) return whole;
  const isRemark = (part: string): boolean => names.isMeantAsRole(part) || isStatus(part);
  const remark = after.replace(/^[\s([:–—-]+|[\s)\].!]+$/g, "");
  if (isRemark(remark)) return { address, remark };
  // A small letter may be the rest of the address, as in `ada@example.co m`.
  if (/^[\p{Ll}.]/u.test(after)) return whole;
  const bracketed = /\(([^()]*)\)$/.exec(after)?.[1] ?? "";
  return { address, remark: isRemark(bracketed) ? bracketed : "" };
}
