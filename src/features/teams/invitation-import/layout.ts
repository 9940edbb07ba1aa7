// How a file is laid out: its delimiter, its header, and whether it is a table or a pasted list.
import { DELIMITERS } from "../../../platform/csv.ts";
import { addressIn, isAddress, isCandidate, type RoleNames } from "./cells.ts";
import { isEmailHeading, RANK, readHeading } from "./headings.ts";
import { type CsvRecord, MAX_COLUMNS, noAddresses, readRecords } from "./records.ts";

/** The `"Lovelace, Ada"` before `<ada@example.com>`, which is not valid CSV. */
const QUOTED_NAME = /(^|[,;\t]) {0,8}"(?:[^"\\\n]|\\.){0,200}" {0,8}(?=<)/gm;

/** A file's titles are few, and each cell of these records is compared with every known heading. */
const MAX_TRIED = 50;

function canBeHeader({ cells, broken }: CsvRecord): boolean {
  return !broken && !cells.some((cell) => cell.includes("@"));
}

function filled({ cells }: CsvRecord): number {
  return cells.filter(Boolean).length;
}

/** A header in words that we do not know. It differs from a title by its width, and from a bad row by having no role. */
function standsOver(names: RoleNames, record: CsvRecord, row: CsvRecord): boolean {
  const heading = record.cells[row.cells.findIndex(isAddress)];
  if (!heading || !canBeHeader(record)) return false;
  if (record.cells.some((cell, index) => names.isRole(cell) && names.isRole(row.cells[index] ?? ""))) return false;
  return readHeading(heading).rank === RANK.login || (filled(record) > 1 && filled(record) * 2 > filled(row));
}

/** The header is the last row that looks like one before the addresses begin: a title may look like one too. */
function findHeader(names: RoleNames, records: CsvRecord[]): CsvRecord | undefined {
  const tried = records.filter(canBeHeader).slice(0, MAX_TRIED);
  const named = tried.filter(({ cells }) => cells.slice(0, MAX_COLUMNS).some(isEmailHeading));
  const rows = records.filter(({ line, cells }) => line > (named[0]?.line ?? 0) && cells.some(isAddress));
  const known = named.findLast(({ line }) => line < (rows[0]?.line ?? Infinity));
  if (!rows[0] || (known && filled(known) > 1)) return known;
  const [first, second] = rows.slice(0, 2).map((row) => {
    const above = records.filter((record) => record.line < row.line && standsOver(names, record, row));
    return above.sort((a, b) => filled(b) - filled(a))[0];
  });
  // The first address may be in a title.
  return first ?? (second && filled(second) > filled(rows[0]) ? second : known);
}

interface Layout {
  delimiter: string;
  records: CsvRecord[];
  header: CsvRecord | undefined;
}

/** The delimiter is the one by which most of the file makes sense: the widest header, then the most cells that are known. */
export function findLayout(names: RoleNames, upload: string): Layout {
  const text = upload.replace(/^"?sep=."?(?=\n)/i, "").replace(QUOTED_NAME, "$1");
  let best: (Layout & { score: number }) | undefined;
  let refusal: unknown;
  for (const delimiter of DELIMITERS.filter((each) => each === "," || text.includes(each))) {
    try {
      const records = readRecords(text, delimiter);
      const header = findHeader(names, records);
      const cells = records.flatMap((record) => record.cells.slice(0, MAX_COLUMNS).filter(Boolean)).slice(0, 2000);
      const understood = cells.filter((cell) => isAddress(cell) || names.isRole(cell)).length;
      const score = understood + (header?.cells.length ?? 0) * 10_000;
      if (!best || score > best.score) best = { delimiter, records, header, score };
    } catch (error) {
      // Sound quoting looks broken when the file is split by the wrong delimiter.
      refusal ??= error;
    }
  }
  if (!best) throw refusal;
  // A header alone, in words that we do not know, is not a list of one bad row.
  const isWideAndEmpty = best.records.length === 1 && !text.includes("@") && (best.records[0]?.cells.length ?? 0) > 2;
  if (best.records.length === 0 || isWideAndEmpty) throw noAddresses();
  return best;
}

/** Cells such as a name or a department, or empty ones between addresses. A list has none. */
function otherCells(names: RoleNames, cells: string[]): number {
  const last = cells.findLastIndex(Boolean);
  return cells.filter((cell, index) => {
    // A mail client leaves the comma in `Lovelace, Ada <ada@example.com>` unquoted.
    const isSurname = /^[^<]+</.test(cells[index + 1] ?? "");
    return index <= last && !isCandidate(cell) && !names.isRole(cell) && !isSurname;
  }).length;
}

/**
 * Whether lines with no header and several addresses are a table's rows, each one person with a manager's or a recovery
 * address beside theirs, and not a list that runs over several lines.
 */
export function isHeadlessTable(names: RoleNames, { records, delimiter }: Layout): boolean {
  const rows = records.map(({ cells }) => cells).filter((cells) => cells.some(isAddress));
  const several = rows.filter((cells) => cells.filter(isAddress).length > 1);
  const [first] = several;
  if (!first) return false;
  // One stray word in one line of addresses is a slip.
  if (rows.length === 1) return otherCells(names, first) > (isCandidate(first[0] ?? "") ? 1 : 0);
  if (delimiter === "\t" || several.every((cells) => otherCells(names, cells) > 0)) return true;

  const addresses = rows.map((cells) => cells.filter(isAddress).map((cell) => addressIn(cell).toLowerCase()));
  const isGrid = rows.every((cells) => cells.length === first.length);
  if (!isGrid) return rows.every((cells) => otherCells(names, cells) > 0);
  const own = addresses.map(([address = ""]) => address);
  const beside = addresses.flatMap((row) => row.slice(1));
  const domainOf = (address: string): string | undefined => address.split("@")[1];
  const domains = new Set(own.map(domainOf));
  const hasGaps = several.length < rows.length && rows.slice(0, -1).some((cells) => !several.includes(cells));
  const hasRepeats = new Set([...own, ...beside]).size < new Set(own).size + beside.length;
  return hasGaps || hasRepeats || (domains.size === 1 && !beside.some((address) => domains.has(domainOf(address))));
}
