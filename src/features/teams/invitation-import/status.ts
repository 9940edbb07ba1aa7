import { keyOf } from "./headings.ts";
import { fold, shorten, wordSet } from "./words.ts";

const INACTIVE = wordSet(`deactivated, disabled, suspended, inactive, deleted, archived, blocked, deprovisioned,
  terminated, removed, deaktiviert, gesperrt, inaktiv, gelöscht, archiviert, désactivé, désactivée, suspendu, inactif,
  supprimé, bloqué, desactivado, suspendido, inactivo, bloqueado, eliminado, disattivato, sospeso, inattivo, desativado,
  suspenso, inativo, gedeactiveerd, uitgeschakeld, opgeschort, inactief, nieaktywny, zawieszony, inaktiverad`);
const BOT = wordSet("bot, bot user, app, service account, integration");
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

const DEACTIVATED = "This account is deactivated";
const NOT_A_PERSON = "This is a bot, not a person";

export function isYes(cell: string): boolean {
  return YES.has(fold(cell));
}

function withCell(cause: string, cell: string): string {
  return `${cause} (${cell}).`;
}

function causeIn(cell: string): string | undefined {
  const word = fold(cell);
  if (INACTIVE.has(word)) return DEACTIVATED;
  return BOT.has(word) ? NOT_A_PERSON : undefined;
}

export function isStatus(cell: string): boolean {
  return causeIn(cell) !== undefined || fold(cell) === "active";
}

/** Gives the reason not to invite the row that a cell is in, if the cell holds one. */
type StatusReader = (cell: string) => string | undefined;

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
