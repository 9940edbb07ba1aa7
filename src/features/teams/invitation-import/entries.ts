// The people whom a file names. A table gives one for each row, and a pasted list one for each address.
import { addressIn, isAddress, isCandidate, isStatus, type RoleNames, readPhrase, withoutBullet } from "./cells.ts";
import {
  type Column,
  columnNamed,
  emailWarnings,
  findEmailColumn,
  findRoleColumn,
  namesOf,
  noAddresses,
  roleWarnings,
  skipReasons,
  toColumns,
} from "./columns.ts";
import { isEmailHeading, reasonIn } from "./headings.ts";
import { findLayout, isHeadlessTable, type Layout } from "./layout.ts";
import { type CsvRecord, MAX_ROWS, tooManyRows } from "./records.ts";

/** One person as the file names them, not yet validated. */
export interface Entry {
  line: number;
  address: string;
  role: string;
  /** Why the row is invalid. */
  problem?: string;
  /** Why the row is sound, but nobody to invite. */
  skip?: string;
}

/** The columns that the caller names. An empty `role` asks for none. */
export interface Choice {
  email?: string;
  role?: string;
}

export interface Reading {
  entries: Entry[];
  columns: { email: string | null; role: string | null };
  available: string[];
  warnings: string[];
}

function brokenEntry({ line, cells }: CsvRecord): Entry {
  return { line, address: cells[0] ?? "", role: "", problem: "A quote on this line is not closed." };
}

function chooseRole(names: RoleNames, columns: Column[], wanted: string | undefined): Column | undefined {
  if (wanted === undefined) return findRoleColumn(names, columns);
  return wanted === "" ? undefined : columnNamed("role_column", wanted, columns);
}

/** Files that were joined end to end repeat their header. */
function repeats(header: CsvRecord, { cells }: CsvRecord, emailAt: number): boolean {
  if (cells.some((cell) => cell.includes("@"))) return false;
  const cell = cells[emailAt] ?? "";
  return cell !== "" && (cell === header.cells[emailAt] || isEmailHeading(cell));
}

/** A table has one column of addresses, and gives at most one entry a row. */
function readTable(names: RoleNames, { records, header }: Layout, choice: Choice): Reading {
  const start = header?.line ?? 0;
  const rows = records.filter(({ line }) => line > start);
  const sound = rows.map(({ cells, broken }) => (broken ? [] : cells));
  const columns = toColumns(sound, header?.cells);
  const email = choice.email ? columnNamed("email_column", choice.email, columns) : findEmailColumn(columns);
  const role = chooseRole(names, columns, choice.role);
  const reasons = skipReasons(names, columns, role);

  const above = records.flatMap(({ line, cells }): Entry[] => {
    const cell = cells[email.index] ?? "";
    if (line >= start || !isAddress(cell)) return [];
    return [{ line, address: addressIn(cell), role: "", problem: "This row is above the header." }];
  });
  const entries = rows.flatMap((record, row): Entry | Entry[] => {
    if (record.broken) return brokenEntry(record);
    if (header && repeats(header, record, email.index)) return [];
    const { address } = readPhrase(names, email.cells[row] ?? "");
    return { line: record.line, address, role: role?.cells[row] ?? "", skip: reasons[row] };
  });
  return {
    entries: [...above, ...entries],
    columns: { email: email.name, role: role?.name ?? null },
    available: namesOf(columns),
    warnings: [
      ...(choice.email ? [] : emailWarnings(columns, email)),
      ...(choice.role === undefined ? roleWarnings(names, columns, role) : []),
    ],
  };
}

/** A cell of a list may hold several entries. Spaces split it only if no word would be lost. */
function pieces(names: RoleNames, cell: string): string[] {
  if (!cell.includes("@")) return [cell];
  return cell.split(/[,;\n]/, 4 * MAX_ROWS).flatMap((piece) => {
    const text = withoutBullet(piece.trim());
    const words = text.split(/\s+/, 2 * MAX_ROWS + 1);
    return words.every((word) => isAddress(word) || names.isRole(word)) && !text.includes("<") ? words : text;
  });
}

function entryOf(names: RoleNames, line: number, part: string, role: string): Entry {
  const { address, remark } = readPhrase(names, part);
  return { line, address, role: role || (isStatus(remark) ? "" : remark), skip: reasonIn(remark) };
}

/** A line with several addresses is a list, in which each or none is followed by its role. */
function readSeveral(names: RoleNames, line: number, parts: string[]): Entry[] {
  const entries = parts.flatMap((part, index) => {
    const next = parts[index + 1] ?? "";
    return isCandidate(part) ? [entryOf(names, line, part, names.isRole(next) ? next : "")] : [];
  });
  if (!parts.some(names.isRole) || entries.every(({ role }) => role)) return entries;
  const problem = "This row has several addresses, and it is unclear whom its role is for. Add a header row.";
  return entries.map((entry) => ({ ...entry, problem }));
}

/** Pasted text: whatever has an @ is an address. */
function readList(names: RoleNames, { records }: Layout, withRoles: boolean): Reading {
  const rows = records.map((record) => ({ ...record, cells: record.cells.flatMap((cell) => pieces(names, cell)) }));
  const counts = rows.map(({ cells }) => cells.filter(isCandidate).length);
  if (counts.reduce((sum, count) => sum + count, 0) > MAX_ROWS) throw tooManyRows();
  const columns = toColumns(rows.map(({ cells }, row) => (counts[row] === 1 ? cells : [])));
  const roles = findRoleColumn(names, columns);
  const reasons = skipReasons(names, columns, roles);
  const entries = rows.flatMap((record, row): Entry | Entry[] => {
    const { line, cells } = record;
    if (record.broken) return brokenEntry(record);
    const [address, ...others] = cells.filter(isCandidate);
    if (address === undefined) return { line, address: cells.find(Boolean) ?? "", role: "" };
    if (others.length > 0) return readSeveral(names, line, cells);
    const role = roles?.cells[row] ?? "";
    const entry = entryOf(names, line, address, role === address ? "" : role);
    return { ...entry, skip: entry.skip ?? reasons[row] };
  });

  const available = toColumns(records.map(({ cells }) => cells));
  const warnings = withRoles ? roleWarnings(names, columns, roles) : [];
  if (counts.filter((count) => count > 1).length > 1) {
    warnings.push("Lines hold several addresses, and all are invited. If this is a table, choose its address column.");
  }
  return {
    entries: withRoles ? entries : entries.map((entry) => ({ ...entry, role: "" })),
    columns: { email: null, role: null },
    available: available.length > 1 ? namesOf(available) : [],
    warnings,
  };
}

export function readEntries(names: RoleNames, text: string, choice: Choice): Reading {
  const layout = findLayout(names, text);
  const isTable = layout.header || choice.email || choice.role || isHeadlessTable(names, layout);
  const reading = isTable ? readTable(names, layout, choice) : readList(names, layout, choice.role !== "");
  if (reading.entries.length === 0) throw noAddresses();
  if (reading.entries.length > MAX_ROWS) throw tooManyRows();
  return reading;
}
