// One record's values, read by column name. No message quotes a value: in a shifted row it could be a hash.
import { isObject } from "../../platform/json.ts";

/** A record as the file has it, or why it has none there. */
export type FileRecord = { line: number } & ({ entries: Entries } | { problem: string; text: string });

/** Keeps one row out, and lets the others in. */
export class RowError extends Error {}

/** Normalizing a long run of combining marks takes quadratic time. */
const MAX_NAME_LENGTH = 200;
const MAX_TEXT_LENGTH = 10_000;

export type Entries = [name: string, value: unknown][];

/** `emailVerified`, `email_verified` and "Email verified" are one column. Auth0's `_id` is not `id`. */
function columnKey(name: string): string {
  return name
    .slice(0, MAX_NAME_LENGTH)
    .normalize("NFKC")
    .trim()
    .toLowerCase()
    .replace(/(?!^_)[^\p{L}\p{N}]/gu, "");
}

const keys = new Map<string, string>();

export function keyOf(name: string): string {
  const key = keys.get(name) ?? columnKey(name);
  if (keys.size < 1000) keys.set(name, key);
  return key;
}

/** As databases write a missing value in CSV. */
const NULLS = ["", "null", "NULL", "\\N"];
// With the words that Excel writes in other languages.
const TRUE = /^(true|t|yes|y|1|1\.0|wahr|vrai|verdadero|vero|waar|verdadeiro)$/i;
const FALSE = /^(false|f|no|n|0|0\.0|falsch|faux|falso|onwaar)$/i;

export class Fields {
  readonly #values = new Map<string, unknown[]>();

  constructor(entries: Entries) {
    for (const [name, given] of entries) {
      const value = typeof given === "string" ? given.trim() : given;
      if (value === null || value === undefined || (typeof value === "string" && NULLS.includes(value))) continue;
      const key = keyOf(name);
      if (!this.#values.has(key)) this.#values.set(key, []);
      this.#values.get(key)?.push(value);
    }
  }

  /** The names are spellings of one column, so their values must agree. */
  value(...names: string[]): unknown {
    const [first, ...rest] = names.flatMap((name) => this.#values.get(keyOf(name)) ?? []);
    if (rest.some((other) => other !== first)) throw new RowError(`Two columns give ${names[0]}, and they differ.`);
    return first;
  }

  has(...names: string[]): boolean {
    return names.some((name) => this.#values.has(keyOf(name)));
  }

  text(...names: string[]): string | undefined {
    const value = this.value(...names);
    if (value === undefined) return undefined;
    if (typeof value === "string" && value.length > MAX_TEXT_LENGTH)
      throw new RowError(`${names[0]} is longer than ${MAX_TEXT_LENGTH} characters.`);
    if (typeof value === "string") return value.toWellFormed();
    if (Number.isSafeInteger(value)) return `${value}`;
    throw new RowError(`${names[0]} must be text.`);
  }

  /** True if any of these columns is. */
  flag(...names: string[]): boolean | undefined {
    const flags = names.flatMap((name) =>
      (this.#values.get(keyOf(name)) ?? []).map((value) => {
        const word = typeof value === "object" ? "" : `${value}`;
        if (!TRUE.test(word) && !FALSE.test(word)) throw new RowError(`${name} must be true or false.`);
        return TRUE.test(word);
      }),
    );
    return flags.length > 0 ? flags.includes(true) : undefined;
  }

  /** A value that a CSV file holds as JSON text. Other text is given as it is. */
  #json(name: string): unknown {
    const value = this.value(name);
    try {
      return typeof value === "string" && /^[[{]/.test(value) ? JSON.parse(value) : value;
    } catch {
      return value;
    }
  }

  list(name: string): unknown[] {
    return [this.#json(name) ?? []].flat();
  }

  nested(name: string): Fields {
    return fieldsOf(this.#json(name));
  }
}

/** All the entries of each JSON object in which a key stands twice, as in the result of a join. */
export const writtenEntries = new WeakMap<object, Entries>();

export function entriesOf(value: unknown): Entries {
  return isObject(value) ? (writtenEntries.get(value) ?? Object.entries(value)) : [];
}

export function fieldsOf(value: unknown): Fields {
  return new Fields(entriesOf(value));
}
