// What a heading says of its column: whose addresses it holds, or that it holds the role or the status.
import { causeIn, DEACTIVATED, INACTIVE, NOT_A_PERSON, shorten, wordOf, wordSet } from "./cells.ts";

/** Whose address a column holds, going by its heading. Of several columns, the lowest is used. */
export const RANK = { primary: 0, email: 1, contact: 2, login: 3, unknown: 4, spare: 5, foreign: 6 };

const EMAIL = [
  "(?:adresse|adres|direccion|indirizzo|endereco|adresa)?(?:de|di)?(?:e?mails?|courriel|mel|correo|correio)",
  "(?:electronico|eletronico)?(?:address|addresses|adresse|adressen|adres|osoite|cim|id|value)?",
  "|epost(?:adress|adresse|a)?|sahkoposti(?:osoite)?|adresseelectronique|(?:indirizzo(?:di)?)?postaelettronica",
  "|emailovaadresa|(?:электронная|эл)?почта|адресэлектроннои?почты|smtpaddress",
].join("");
const PRIMARY = "primary|primare|principal|principale|primair";
const WORK = "work|business|company|corporate|user|member|employee|profile|geschaftliche?|professionnel(?:le)?|werk";

/** In the order of their ranks. */
const OWN = [PRIMARY, `${WORK}|`, "contact|kontakt"].map(
  (qualifier) => new RegExp(`^(?:(?:${qualifier})(?:${EMAIL})|(?:${EMAIL})(?:${qualifier}))$`, "u"),
);
const LOGIN =
  wordSet(`user principal name, UPN, login, user login, profile login, username, Okta username, sign-in name,
  SAML name ID, Benutzerprinzipalname, Benutzername, nom d'utilisateur principal, nom principal de l'utilisateur,
  nombre principal de usuario, nome dell'entità utente, nome UPN, gebruikersnaam`);
const SPARE = /home|personal|personnel|pessoal|priv[aeé]|second|secund|sekund|zweit|altern|other|backup/;
const FOREIGN = new RegExp(
  [
    "manager|supervisor|boss|reportsto|assistant|approver|sponsor|(?:invited|created|added|modified|updated)by|inviter",
    "recover|authentication|emergency|parent|guardian|spouse|proxy|alias|forward|newprimary|referr",
    "vorgesetzt|wiederherstell|notfall|responsa[bv]|superieur|recupera|recupero|secours|gerente|jefe|gestor",
    "leidinggevende|herstel|przełozon|kierownik|odzyskiw|chef|aterstall",
  ].join("|"),
);

function rankOf(whole: string, key: string): number {
  if (FOREIGN.test(whole)) return RANK.foreign;
  if (SPARE.test(whole) || /mail\D*[2-9](?!\d)/.test(whole)) return RANK.spare;
  // A heading may be in two scripts at once.
  const own = OWN.findIndex((pattern) => pattern.test(key) || pattern.test(key.replace(/[^a-z]/g, "")));
  return own >= 0 ? own : LOGIN.has(key) ? RANK.login : RANK.unknown;
}

export interface Heading {
  /** Empty when the file gives it none. */
  heading: string;
  /** Its word, without remarks such as "[Required]" or "(optional)", and without a number. */
  key: string;
  rank: number;
}

export function readHeading(heading: string): Heading {
  const key = heading.length > 100 ? "" : wordOf(heading.replace(/\([^()]*\)|\[[^[\]]*\]|\d/g, ""));
  return { heading, key, rank: rankOf(wordOf(heading), key) };
}

export function isEmailHeading(heading: string): boolean {
  return heading !== "" && readHeading(heading).rank <= RANK.contact;
}

/** These three are for a heading's key. */
export const BARE_ROLE = wordSet("role, roles, Rolle, Rollen, rol, ruolo, rola, roll, rooli, papel, szerepkör, роль");
const QUALIFIED_ROLE =
  /^(?:(?:workspace|user|member|team|org|organi[sz]ation|account|assigned)?(?:roles?|rolename)|benutzerrolle|gebruikersrol|rol(?:de|del)usuario|roleutilisateur|ruoloutente)$/;
export const ADMIN_FLAG = /^(is)?(super|org|site|workspace)?(admin|administrator|owner)$/;

export function isRoleHeading({ heading, key }: Heading): boolean {
  return !/job|title/.test(wordOf(heading)) && (BARE_ROLE.has(key) || QUALIFIED_ROLE.test(key.replace(/[^a-z]/g, "")));
}

const YES = wordSet("true, yes, y, 1, wahr, ja, vrai, oui, verdadero, sí, vero, verdadeiro, sim, waar, prawda, tak");
const NO = wordSet("false, no, n, 0, falsch, nein, faux, non, falso, não, onwaar, nee, fałsz, nie, nej, nei");

const STATUS_HEADING =
  /^(okta)?(user|account|member|membership|employee|employment|konto|benutzer)?(status|state|type|statut|etat|estado|stato)$/;
const OFF_HEADING = wordSet(`block credential, sign-in blocked, account disabled, is disabled, is suspended, is deleted,
  is deactivated, is archived, Anmeldeinformationen blockieren, bloquer les informations d'identification`);
const ON_HEADING = wordSet(`account enabled, enabled, is enabled, active, is active, aktiv, aktiviert, actif, activo,
  attivo, ativo, actief, aktywny`);
const DELETED_AT_HEADING = wordSet("soft deletion time stamp, deleted date time, deleted at, deactivated at");
const BOT_HEADING = wordSet("bot, is bot, is app user");

export function isYes(cell: string): boolean {
  return YES.has(wordOf(cell));
}

function causeUnder(key: string, cell: string): string | false | undefined {
  if (STATUS_HEADING.test(key)) return causeIn(cell);
  if (OFF_HEADING.has(key) || INACTIVE.has(key)) return isYes(cell) && DEACTIVATED;
  if (ON_HEADING.has(key)) return NO.has(wordOf(cell)) ? DEACTIVATED : causeIn(cell);
  if (DELETED_AT_HEADING.has(key)) return /[1-9]/.test(cell) && DEACTIVATED;
  return BOT_HEADING.has(key) && isYes(cell) && NOT_A_PERSON;
}

/** The reason not to invite a row, if this cell of it holds one. With no column, the cell speaks for itself. */
export function reasonIn(text: string, column?: Heading): string | undefined {
  const cause = column ? causeUnder(column.key, text) : causeIn(text);
  const cell = column ? `${column.heading}: ${shorten(text, 50)}` : `"${shorten(text, 50)}"`;
  return cause ? `${cause} (${cell}).` : undefined;
}
