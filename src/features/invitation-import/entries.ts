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
const ROLE_HEADER = /^(workspace|user|member|team)?(roles?|rolename)$/;
const ROLE_WORD = /^(owner|admin|user|member)$/i;
/** The `"Lovelace, Ada"` before `<ada@example.com>`, which is not valid CSV. */
const QUOTED_NAME = /(^|[,;\t]) {0,8}"(?:[^"\\\n]|\\.){0,200}" {0,8}(?=<)/gm;

/** The columns whose heading in this record is `name`. */
function columnsNamed({ cells }: CsvRecord, name: RegExp): number[] {
  const isNamed = (cell: string): boolean =>
    cell.length <= 100 && name.test(cell.toLowerCase().replace(/\([^()]*\)|[^a-z]/g, ""));
  return cells.slice(0, 200).flatMap((cell, index) => (isNamed(cell) ? [index] : []));
}

/** Of these columns, the one in which most rows fit; the first of equals. */
function bestColumn(columns: number[], rows: string[][], fits: (cell: string) => boolean): number {
  const counts = columns.map((column) => rows.filter((cells) => fits(cells[column] ?? "")).length);
  return columns[counts.indexOf(Math.max(...counts))] ?? -1;
}

function isRole(cell: string): boolean {
  return ROLE_WORD.test(cell);
}

function isHeader(record: CsvRecord): boolean {
  return !record.cells.some((cell) => cell.includes("@")) && columnsNamed(record, EMAIL_HEADER).length > 0;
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
  const rows = records.map(({ cells }) => cells);
  const emailAt = bestColumn(columnsNamed(header, EMAIL_HEADER), rows, isAddress);
  const roleAt = bestColumn(columnsNamed(header, ROLE_HEADER), rows, isRole);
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
    return words.every((word) => isAddress(word) || isRole(word)) && !piece.includes("<") ? words : piece.trim();
  });
}

function isCandidate(part: string): boolean {
  return /[@<]/.test(part);
}

/** A line with several addresses is a list, in which each or none is followed by its role. */
function readSeveral(line: number, parts: string[]): Entry[] {
  const entries = parts.flatMap((part, index) => {
    const next = parts[index + 1] ?? "";
    return isCandidate(part) ? [{ line, address: addressIn(part), role: isRole(next) ? next : "" }] : [];
  });
  if (!parts.some(isRole) || entries.every(({ role }) => role)) return entries;
  const problem = "This row has several addresses, and it is unclear whom its role is for. Add a header row.";
  return entries.map((entry) => ({ ...entry, problem }));
}

/** With no header, whatever has an @ is an address, and the column with the most roles in it is the role column. */
function readList(records: CsvRecord[]): Entry[] {
  const rows = records.map((record) => ({ ...record, cells: record.cells.flatMap(pieces) }));
  const single = rows.map(({ cells }) => cells).filter((cells) => cells.filter(isCandidate).length === 1);
  const withRoles = new Set(
    single.flatMap((cells) => cells.slice(0, 200).flatMap((cell, index) => (isRole(cell) ? [index] : []))),
  );
  const roleAt = bestColumn([...withRoles], single, isRole);
  return rows.flatMap((row): Entry | Entry[] => {
    const { line, cells } = row;
    if (row.broken) return brokenEntry(row);
    const [address, ...others] = cells.filter(isCandidate);
    if (address === undefined) return { line, address: cells.find(Boolean) ?? "", role: "" };
    if (others.length > 0) return readSeveral(line, cells);
    const role = cells[roleAt] ?? "";
    return { line, address: addressIn(address), role: role === address ? "" : role };
  });
}

/** How much of the file makes sense when it is split this way. */
function score(records: CsvRecord[]): number {
  const cells = records.flatMap((record) => record.cells.slice(0, 100)).slice(0, 2000);
  const understood = cells.filter((cell) => isAddress(cell) || isRole(cell)).length;
  return understood + (findHeader(records)?.cells.length ?? 0) * 10_000;
}

export function readEntries(upload: string): Entry[] {
  // These two are what parsing spends its time on, and no file of 500 rows has so many.
  const hasMore = (character: string, limit: number): boolean => upload.split(character, limit + 2).length > limit + 1;
  if (hasMore("@", 10 * MAX_ROWS)) throw tooManyRows();
  if (hasMore('"', 100 * MAX_ROWS))
    throw invalid("file", "it has too many quotes; keep only the email and role columns");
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
  const header = findHeader(best.records);
  const entries = header ? readColumns(best.records, header) : readList(best.records);
  if (entries.length === 0)
    throw invalid("file", "there is no address in it; give one on each line, or a column named email");
  if (entries.length > MAX_ROWS) throw tooManyRows();
  return entries;
}
