// The API's messages are written for a program's author. Every one that reaches a screen comes through here.
import { capitalize } from "./format.ts";

/** What the screens call a field that a message names. Not every snake_case word: some are a person's own text. */
const FIELDS: Record<string, string> = {
  allowed_ips: "the allowed IP addresses",
  allowed_origins: "allowed origins",
  base_url: "base URL",
  credential_id: "credential",
  default_model: "default model",
  DEFAULT_MODEL: "default model",
  expires_at: "expiry",
  external_id: "external ID",
  metadata_url: "the metadata URL",
  role_id: "role",
};

const UNITS: Record<string, string> = { characters: "character", items: "entry" };

function bound(_: string, sign: string, limit: string, unit = ""): string {
  const side = { "<=": "at most", "<": "less than", ">=": "at least", ">": "more than" }[sign] ?? "exactly";
  if (unit && sign === ">=" && limit === "1") return "must not be empty";
  const amount = `${side} ${Number(limit).toLocaleString("en")}`;
  if (!unit) return `must be ${amount}`;
  return `must have ${amount} ${limit === "1" ? UNITS[unit] : unit.replace("items", "entries")}`;
}

/** zod's own sentences, as what follows a field's name. */
function fromZod(message: string): string {
  return message
    .replace(
      /^Too (?:big|small): expected \w+ to (?:be|have) (?:exactly )?([<>]=?|)(-?\d+)(?: (characters|items))?$/,
      bound,
    )
    .replace(/^Invalid input: expected int\b.*/, "must be a whole number")
    .replace(/^Invalid input: expected number\b.*/, "must be a number")
    .replace(/^Invalid option\b.*/, "is not one of the choices")
    .replace(/^(Invalid|Too big:|Too small:|Unrecognized key).*/, "is not valid");
}

export function inPlainWords(message: string): string {
  return message
    .replace(/; GET \/\S+ lists them|, with POST \/[\w/]+(?=\.)/g, "")
    .replace(/, in reassign_to\b/, "")
    .replace(/(?<=^| )\w+(?=$|[ ,]|\.(?: |$))/g, (word) => (Object.hasOwn(FIELDS, word) ? `${FIELDS[word]}` : word));
}

/** What is wrong with one field, to stand under it. */
export function problemInWords(message: string): string {
  return inPlainWords(fromZod(message));
}

/** A field's problem comes without a capital or a full stop. */
export function asSentence(problem: string): string {
  return `${capitalize(problem.replace(/\.$/, ""))}.`;
}

/** `refusal` is its status, or says that it is one field's problem. */
export type Reword = (english: string, refusal?: number | "field") => string;

let reword: Reword = (english) => english;

/** It comes with a catalogue, so that a product which has none does not load it. */
export function rewordWith(next: Reword): void {
  reword = next;
}

/** Prose that the server wrote, as a screen shows it. */
export function fromServer(text: string): string {
  return reword(inPlainWords(text));
}

export const refusalInWords: Reword = (text, refusal) => reword(inPlainWords(text), refusal);
