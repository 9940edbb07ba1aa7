// What a heading says of its column: whose addresses it holds, or that it holds the role or the status.
import { causeIn, DEACTIVATED, fold, INACTIVE, NOT_A_PERSON, shorten, wordSet } from "./cells.ts";

/** Whose address a column holds, going by its heading. Of several columns, the earliest kind here is used. */
export const ADDRESS_KINDS = ["primary", "email", "contact", "login", "unknown", "spare", "foreign"] as const;
type AddressKind = (typeof ADDRESS_KINDS)[number];

const EMAIL = [
  "(?:adresse|adres|direccion|indirizzo|endereco|adresa)?(?:de|di)?(?:e?mails?|courriel|mel|correo|correio)",
  "(?:electronico|eletronico)?(?:address|addresses|adresse|adressen|adres|osoite|cim|id|value)?",
  "|epost(?:adress|adresse|a)?|sahkoposti(?:osoite)?|adresseelectronique|(?:indirizzo(?:di)?)?postaelettronica",
  "|emailovaadresa|(?:электронная|эл)?почта|адресэлектроннои?почты|smtpaddress",
].join("");
const PRIMARY = "primary|primare|principal|principale|primair";
const WORK = "work|business|company|corporate|user|member|employee|profile|geschaftliche?|professionnel(?:le)?|werk";

function emailWith(qualifier: string): RegExp {
  return new RegExp(`^(?:(?:${qualifier})(?:${EMAIL})|(?:${EMAIL})(?:${qualifier}))$`, "u");
}

const OWN: [AddressKind, RegExp][] = [
  ["primary", emailWith(PRIMARY)],
  ["email", emailWith(`${WORK}|`)],
  ["contact", emailWith("contact|kontakt")],
];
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

/** Without remarks such as "[Required]" or "(optional)", and without a number. */
export function keyOf(heading: string): string {
  return heading.length > 100 ? "" : fold(heading.replace(/\([^()]*\)|\[[^[\]]*\]|\d/g, ""));
}

export function addressKind(heading: string): AddressKind {
  const whole = fold(heading);
  if (FOREIGN.test(whole)) return "foreign";
  if (SPARE.test(whole) || /mail\D*[2-9](?!\d)/.test(whole)) return "spare";
  const key = keyOf(heading);
  // A heading may be in two scripts at once.
  const own = OWN.find(([, pattern]) => pattern.test(key) || pattern.test(key.replace(/[^a-z]/g, "")));
  return own?.[0] ?? (LOGIN.has(key) ? "login" : "unknown");
}

export function isEmailHeading(heading: string): boolean {
  return heading !== "" && ADDRESS_KINDS.indexOf(addressKind(heading)) <= ADDRESS_KINDS.indexOf("contact");
}

const BARE_ROLE = wordSet("role, roles, Rolle, Rollen, rol, ruolo, rola, roll, rooli, papel, szerepkör, роль");
const QUALIFIED_ROLE =
  /^(?:(?:workspace|user|member|team|org|organi[sz]ation|account|assigned)?(?:roles?|rolename)|benutzerrolle|gebruikersrol|rol(?:de|del)usuario|roleutilisateur|ruoloutente)$/;

export function isBareRoleHeading(heading: string): boolean {
  return BARE_ROLE.has(keyOf(heading));
}

export function isRoleHeading(heading: string): boolean {
  if (/job|title/.test(fold(heading))) return false;
  return isBareRoleHeading(heading) || QUALIFIED_ROLE.test(keyOf(heading).replace(/[^a-z]/g, ""));
}

/** A yes-or-no column, such as "Is admin". */
export function isAdminFlagHeading(heading: string): boolean {
  return /^(is)?(super|org|site|workspace)?(admin|administrator|owner)$/.test(keyOf(heading));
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
  return YES.has(fold(cell));
}

/** Gives the reason not to invite the row that a cell is in, if the cell holds one. */
type StatusReader = (cell: string) => string | undefined;

function withCell(cause: string, cell: string): string {
  return `${cause} (${cell}).`;
}

/** For a status that has no heading of its own. */
export const reasonIn: StatusReader = (cell) => {
  const cause = causeIn(cell);
  return cause && withCell(cause, `"${shorten(cell, 50)}"`);
};

function causeUnder(key: string): StatusReader | undefined {
  if (STATUS_HEADING.test(key)) return causeIn;
  if (OFF_HEADING.has(key) || INACTIVE.has(key)) return (cell) => (isYes(cell) ? DEACTIVATED : undefined);
  if (ON_HEADING.has(key)) return (cell) => (NO.has(fold(cell)) ? DEACTIVATED : causeIn(cell));
  if (DELETED_AT_HEADING.has(key)) return (cell) => (/[1-9]/.test(cell) ? DEACTIVATED : undefined);
  if (BOT_HEADING.has(key)) return (cell) => (isYes(cell) ? NOT_A_PERSON : undefined);
  return undefined;
}

/** How to read the column with this heading, if it says whether an account is in use. */
export function statusReader(heading: string): StatusReader | undefined {
  const causeOf = causeUnder(keyOf(heading));
  if (!causeOf) return undefined;
  return (cell) => {
    const cause = causeOf(cell);
    return cause && withCell(cause, `${heading}: ${shorten(cell, 50)}`);
  };
}
