// Opens a file: what kind it is, which system wrote it, and its rows.
import type { Config } from "../../contract/config.ts";
import { UsageError } from "../project.ts";
import { checkUnread, isAddressColumn, isAmong, MAX_COLUMNS, OWN_COLUMNS, quote, tooManyColumns } from "./columns.ts";
import { readCsv } from "./csv.ts";
import type { FileRecord } from "./fields.ts";
import { type Format, own, recognise } from "./formats.ts";
import { readJson } from "./json.ts";
import { type Row, readRow } from "./rows.ts";
import { piecesOf, type Text } from "./text.ts";

interface Source {
  format: Format;
  /** What the operator should know of the file as a whole. */
  cautions: string[];
  /** From the first. */
  rows(): Generator<Row>;
}

const MAX_ROWS = 2_000_000;

function readRecords(text: string): Generator<FileRecord> {
  const first = /\S/.exec(text)?.[0];
  if (!first) throw new UsageError("The file is empty.");
  return "[{".includes(first) ? readJson(piecesOf(text), first === "[") : readCsv(piecesOf(text));
}

interface Outline {
  /** In JSON, any row may bring a new one. */
  columns: string[];
  /** Whether an apostrophe stands before every address, and so before every text, as in Auth0's CSV. */
  hasApostrophes: boolean;
  hasAuth0Ids: boolean;
}

const isId = isAmong(OWN_COLUMNS.id);

function outlineOf(text: string): Outline {
  const columns = new Set<string>();
  let [rows, addresses, apostrophes, hasAuth0Ids] = [0, 0, 0, false];
  for (const record of readRecords(text)) {
    if (++rows > MAX_ROWS) throw new UsageError(`The file has more than ${MAX_ROWS} rows. Split it.`);
    for (const [name, value] of "entries" in record ? record.entries : []) {
      if (columns.add(name).size > MAX_COLUMNS) throw tooManyColumns();
      if (typeof value !== "string") continue;
      hasAuth0Ids ||= /^'?(auth0|google-oauth2)\|/.test(value) && isId(name);
      if (!value.includes("@") || !isAddressColumn(name)) continue;
      addresses++;
      if (value.trimStart().startsWith("'")) apostrophes++;
    }
  }
  if (rows === 0) throw new UsageError("The file has no rows.");
  const hasApostrophes = apostrophes > 0 && apostrophes === addresses;
  return { columns: [...columns].filter((name) => name.trim() !== ""), hasApostrophes, hasAuth0Ids };
}

function withoutApostrophes(record: FileRecord): FileRecord {
  if (!("entries" in record)) return record;
  const plain = (value: unknown): unknown => (typeof value === "string" ? value.replace(/^\s*'/, "") : value);
  return { ...record, entries: record.entries.map(([name, value]) => [name, plain(value)]) };
}

function checkUnknown(columns: string[], format: Format): string[] {
  const isKnown = isAmong([...Object.values(OWN_COLUMNS).flat(), ...format.accessColumns]);
  const unknown = columns.filter((name) => !isKnown(name));
  checkUnread(unknown, { isExport: format !== own });
  if (format === own) return unknown.length > 0 ? [`These columns are not imported: ${quote(unknown)}.`] : [];
  const hasTeams = columns.some(isAmong(OWN_COLUMNS.workspace));
  return hasTeams ? ["Workspaces are not read from an export. Import them from a file in Rolecall's own format."] : [];
}

/** Shows some words as they are read, since only the operator can tell whether that is right. */
function guessCautions({ text, isGuessed }: Text): string[] {
  if (!isGuessed) return [];
  const words = new Set<string>();
  let looked = 0;
  for (const [word] of text.matchAll(/[a-zA-Z]{0,12}\P{ASCII}[\p{L}\P{ASCII}]{0,12}/gu))
    if (words.add(word).size === 5 || ++looked === 1000) break;
  return [
    `The file is not UTF-8, so it is read as Windows-1252: ${quote([...words])}. If that looks wrong, save it as UTF-8 or pass --encoding.`,
  ];
}

/** Goes through the whole text once, so one that is damaged is refused before anything is written. */
export function readSource(given: Text, config: Config, now: number): Source {
  const { text, isGuessed } = given;
  const { columns, hasApostrophes, hasAuth0Ids } = outlineOf(text);
  const format = recognise(columns, hasAuth0Ids || hasApostrophes);
  return {
    format,
    cautions: [
      ...guessCautions(given),
      ...(hasApostrophes
        ? ["An apostrophe stands before every address, so one is taken off the start of each text."]
        : []),
      ...checkUnknown(columns, format),
      ...format.gaps.filter(([names]) => !columns.some(isAmong(names))).map(([, caution]) => caution),
    ],
    *rows() {
      for (const record of readRecords(text))
        yield readRow(hasApostrophes ? withoutApostrophes(record) : record, { format, config, now, isGuessed });
    },
  };
}
