import { email } from "../../contract/fields.ts";
import { invalid } from "../../platform/http/errors.ts";
import { type CsvRecord, MAX_ROWS, readRecords, tooManyRows } from "./records.ts";

/** One person as the file names them, not yet validated. */
export interface Entry {
  line: number;
  address: string;
  role: string;
  problem?: string;
}

const DELIMITERS = [",", ";", "\t", "|"];
const EMAIL_HEADER =
  /^(work|user|member|primary|contact|business)?(e?mails?|e?mailaddress(es)?|e?mailadresse|emailid)$/;
const ROLE_HEADER = /^(workspace|user|member|team)?roles?$/;
const ROLE_WORD = /^(owner|admin|user|member)$/i;
/** The `"Lovelace, Ada"` before `<ada@example.com>`, which is not valid CSV. */
const QUOTED_NAME = /(^|[,;\t]) {0,8}"(?:[^"\\\n]|\\.){0,200}" {0,8}(?=<)/gm;

function headerIndex({ cells }: CsvRecord, name: RegExp): number {
  return cells.findIndex((cell) => name.test(cell.toLowerCase().replace(/\([^()]*\)|[^a-z]/g, "")));
}

function isHeader(record: CsvRecord): boolean {
  return !record.cells.some((cell) => cell.includes("@")) && headerIndex(record, EMAIL_HEADER) >= 0;
}

/** The address in `ada@example.com`, `Ada <ada@example.com>` or `mailto:ada@example.com`. */
function addressIn(cell: string): string {
  const inner = /^[^<>]*<([^<>]*)>[,;]?$/.exec(cell)?.[1] ?? cell;
  return inner.trim().replace(/^(?:mailto:|')|^=?"(.*)"$/i, "$1");
}

function isAddress(cell: string): boolean {
  return cell.includes("@") && email.safeParse(addressIn(cell)).success;
}

function brokenEntry({ line, cells }: CsvRecord): Entry {
  return { line, address: cells[0] ?? "", role: "", problem: "A quote on this line is not closed." };
}

/** The header is the last row that looks like one before the addresses begin: a title may look like one too. */
function findHeader(records: CsvRecord[]): CsvRecord | undefined {
  const first = records.findIndex(isHeader);
  if (first < 0) return undefined;
  const data = records.findIndex((record, index) => index > first && record.cells.some(isAddress));
  return records.slice(first, data < 0 ? undefined : data).findLast(isHeader);
}

function readColumns(records: CsvRecord[], header: CsvRecord): Entry[] {
  const emailAt = headerIndex(header, EMAIL_HEADER);
  const roleAt = headerIndex(header, ROLE_HEADER);
  return records.flatMap((record): Entry | Entry[] => {
    const { line, cells } = record;
    const cell = cells[emailAt] ?? "";
    const entry = { line, address: addressIn(cell), role: cells[roleAt] ?? "" };
    if (line < header.line) return isAddress(cell) ? { ...entry, problem: "This row is above the header." } : [];
    if (record.broken) return brokenEntry(record);
    return isHeader(record) ? [] : entry;
  });
}

/** A cell of a list may hold several entries. Spaces split it only if no word would be lost. */
function pieces(cell: string): string[] {
  if (!cell.includes("@")) return [cell];
  return cell.split(/[,;\n]/).flatMap((piece) => {
    const words = piece.trim().split(/\s+/, MAX_ROWS + 1);
    return words.every((word) => isAddress(word) || ROLE_WORD.test(word)) && !piece.includes("<")
      ? words
      : piece.trim();
  });
}

/** With no header, whatever has an @ is an address, and a column that has a role in it is the role column. */
function readList(records: CsvRecord[]): Entry[] {
  const isCandidate = (piece: string): boolean => /[@<]/.test(piece);
  const rows = records.map((record) => ({ record, parts: record.cells.flatMap(pieces) }));
  const roleAt = rows
    .filter(({ parts }) => parts.filter(isCandidate).length === 1)
    .map(({ parts }) => parts.findIndex((part) => ROLE_WORD.test(part)))
    .find((index) => index >= 0);
  return rows.flatMap(({ record, parts }): Entry | Entry[] => {
    const { line } = record;
    if (record.broken) return brokenEntry(record);
    const found = parts.flatMap((part, index) => (isCandidate(part) ? [{ part, next: parts[index + 1] ?? "" }] : []));
    if (found.length === 0) return { line, address: parts.find(Boolean) ?? "", role: "" };
    return found.map(({ part, next }) => {
      const column = found.length === 1 ? (parts[roleAt ?? -1] ?? "") : "";
      return { line, address: addressIn(part), role: ROLE_WORD.test(next) ? next : column === part ? "" : column };
    });
  });
}

/** How much of the file makes sense when it is split this way. */
function score(records: CsvRecord[]): number {
  const cells = records.flatMap((record) => record.cells.slice(0, 100)).slice(0, 2000);
  const understood = cells.filter((cell) => isAddress(cell) || ROLE_WORD.test(cell)).length;
  return understood + (findHeader(records)?.cells.length ?? 0) * 10_000;
}

export function readEntries(upload: string): Entry[] {
  const text = upload.replace(/^"?sep=."?(?=\n)/i, "").replace(QUOTED_NAME, "$1");
  let refusal: unknown;
  const readings = DELIMITERS.filter((delimiter) => delimiter === "," || text.includes(delimiter)).flatMap(
    (delimiter) => {
      try {
        const records = readRecords(text, delimiter);
        return [{ records, score: score(records) }];
      } catch (error) {
        // Sound quoting looks broken when the file is split by the wrong delimiter.
        refusal ??= error;
        return [];
      }
    },
  );
  const [best] = readings.sort((a, b) => b.score - a.score);
  if (!best) throw refusal;
  if (best.records.reduce((sum, { cells }) => sum + cells.join("").split("@").length - 1, 0) > 10 * MAX_ROWS)
    throw tooManyRows();
  const header = findHeader(best.records);
  const entries = header ? readColumns(best.records, header) : readList(best.records);
  if (entries.length === 0)
    throw invalid("file", "there is no address in it; give one on each line, or a column named email");
  if (entries.length > MAX_ROWS) throw tooManyRows();
  return entries;
}
