// What one cell says: an address, a role, that an account is out of use, or a phrase with several of those.
import type { RoleDefinition } from "../../../contract/role-table.ts";

/** Text as it is compared with a known word: with no case, accents, spaces or punctuation. Long text is no word. */
export function fold(text: string): string {
  return text === "" || text.length > 200 ? "" : foldAll(text);
}

function foldAll(text: string): string {
  // In pieces, since normalizing a long run of combining marks takes quadratic time.
  return text
    .replace(/.{1,200}/gsu, (piece) => piece.normalize("NFKD"))
    .toLowerCase()
    .replace(/[^\p{L}\p{N}]/gu, "");
}

/** The folded forms of a list of words that commas part. */
export function wordSet(list: string): Set<string> {
  return new Set(list.split(",").map(fold).filter(Boolean));
}

export function shorten(text: string, length: number): string {
  return text.slice(0, length).toWellFormed();
}

/** Only the outline, since it is tried on every cell. The address that a row ends with is validated in full. */
const OUTLINE = /^[^\s@,;|<>()"]+@[^\s@,;|<>()"]+$/;
/** Microsoft's sign-in name for a guest, `ada_example.com#EXT#@tenant.onmicrosoft.com`, which takes no mail. */
const GUEST = /^(.+)_([^_]+)#EXT#@[^@]+$/i;

/** The address in `ada@example.com`, `Ada <ada@example.com>` or `mailto:ada@example.com`. */
export function addressIn(cell: string): string {
  // Google Contacts joins a contact's addresses with colons.
  const [first = ""] = cell.split(" ::: ", 1);
  const inner = /^[^<>]*<([^<>]*)>[,;]?$/.exec(first)?.[1] ?? first;
  return inner.trim().replace(/^(?:mailto:|smtp:|')|^=?"(.*)"$/i, "$1");
}

export function isAddress(cell: string): boolean {
  if (!cell.includes("@")) return false;
  const address = addressIn(cell);
  return OUTLINE.test(address) && address.includes(".", address.indexOf("@"));
}

/** It is meant as an address, even if it is a mistyped one. */
export function isCandidate(cell: string): boolean {
  return /[@<]/.test(cell);
}

/** A guest's own address, if this is their sign-in name. */
export function guestAddress(address: string): string | undefined {
  const match = address.length <= 320 ? GUEST.exec(address) : null;
  return match ? `${match[1]}@${match[2]}` : undefined;
}

interface NamedRole {
  roleId: string;
  /** Why the role is not the one that the file names. */
  note?: string;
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
  /** The ids of the custom roles, by their folded names and ids. */
  readonly #custom: Map<string, string>;

  constructor(roles: RoleDefinition[]) {
    const custom = roles.filter(({ source }) => source !== "built_in");
    const names = [
      ...custom.map(({ id, name }) => [fold(name), id] as const),
      ...custom.map(({ id }) => [fold(id), id] as const),
    ];
    // Names that differ only in their punctuation could mean either, so they mean neither.
    const isClear = (word: string, id: string): boolean => names.every((other) => other[0] !== word || other[1] === id);
    this.#custom = new Map(
      names.filter(([word]) => word !== "").map(([word, id]) => [word, isClear(word, id) ? id : ""]),
    );
  }

  /** The one place where a role's text becomes a role. No text at all is a user. */
  find(text: string): NamedRole | undefined {
    const word = fold(text);
    const custom = ["user", "admin", "owner"].includes(text.trim().toLowerCase()) ? undefined : this.#custom.get(word);
    if (custom !== undefined) return { roleId: custom };
    if (text === "" || USER.has(word)) return { roleId: "user" };
    if (ADMIN.has(word)) return { roleId: "admin" };
    if (OWNER.has(word)) return { roleId: "admin", note: "An owner in the file joins as an admin." };
    return undefined;
  }

  isRole = (text: string): boolean => text !== "" && !text.includes("@") && this.find(text) !== undefined;
  isCustomRole = (text: string): boolean => this.#custom.has(fold(text));
  isAboveUser = (text: string): boolean => this.isRole(text) && this.find(text)?.roleId !== "user";
  isMeantAsRole = (text: string): boolean => this.isRole(text) || NEAR_ROLE.test(fold(text));
}

export function mentionsAny(text: string, roles: RoleDefinition[]): boolean {
  const folded = foldAll(text);
  return roles.some(({ id, name }) => folded.includes(foldAll(id)) || folded.includes(foldAll(name)));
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
  const word = fold(cell);
  if (INACTIVE.has(word)) return DEACTIVATED;
  return BOT.has(word) ? NOT_A_PERSON : undefined;
}

export function isStatus(cell: string): boolean {
  return causeIn(cell) !== undefined || fold(cell) === "active";
}

const BULLET = /^(?:[-*+>–—]\s+|\d{1,3}[.)]\s+|[•◦▪●·‣\uf0b7]\s*)(?:\[[ x]\]\s+)?/i;
const MARKS = /^[\s([:–—-]+|[\s)\].!]+$/g;

export function withoutBullet(text: string): string {
  return text.replace(BULLET, "");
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
  if (cell.length > 400) return whole;
  const text = withoutBullet(cell);
  const words = text.split(/\s+/);
  const [word, ...others] = words.filter((part) => part.includes("@"));
  if (word === undefined || others.length > 0) return whole;

  const address = addressIn(word.replace(/^[([]|[)\]]?[.:]?$/g, ""));
  const at = words.indexOf(word);
  const before = words.slice(0, at).join(" ");
  const after = words.slice(at + 1).join(" ");
  if (!isAddress(address) || !(/^[<([]/.test(word) || isName(before, address))) return whole;
  const isRemark = (part: string): boolean => names.isMeantAsRole(part) || isStatus(part);
  const remark = after.replace(MARKS, "");
  if (isRemark(remark)) return { address, remark };
  // A small letter may be the rest of the address, as in `ada@example.co m`.
  if (/^[\p{Ll}.]/u.test(after)) return whole;
  const bracketed = /\(([^()]*)\)$/.exec(after)?.[1] ?? "";
  return { address, remark: isRemark(bracketed) ? bracketed : "" };
}
