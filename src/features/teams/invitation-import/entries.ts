// The people whom a file names. A table gives one for each row, and a pasted list one for each address.
import { addressIn, isAddress, isCandidate, isStatus, type RoleNames, readPhrase, withoutBullet } from "./cells.ts";
import {
  columnNamed,
  emailWarnings,
  findEmailColumn,
  findRoleColumn,
  namesOf,
  roleWarnings,
  skipReasons,
  toColumns,
} from "./columns.ts";
import { isEmailHeading, reasonIn } from "./headings.ts";
import { findLayout, isHeadlessTable } from "./layout.ts";
import { MAX_ROWS, noAddresses, tooManyRows } from "./records.ts";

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

export interface Findings {
  columns: { email: string | null; role: string | null };
  available_columns: string[];
  warnings: string[];
}

/** Files that were joined end to end repeat their header. */
function repeats(heading: string, cell: string, cells: string[]): boolean {
  return cell !== "" && !cells.some((each) => each.includes("@")) && (cell === heading || isEmailHeading(cell));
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

/** Pasted text has no column of addresses: whatever has an @ is one. */
export function readEntries(names: RoleNames, text: string, choice: Choice): Findings & { entries: Entry[] } {
  const layout = findLayout(names, text);
  const { records, header } = layout;
  const isList = !header && !choice.email && !choice.role && !isHeadlessTable(names, layout);
  const start = header?.line ?? 0;
  const rows = isList
    ? records.map((row) => ({ ...row, cells: row.cells.flatMap((cell) => pieces(names, cell)) }))
    : records;
  const counts = rows.map(({ cells, line, broken }) =>
    isList ? cells.filter(isCandidate).length : Number(line > start && !broken),
  );
  if (isList && counts.reduce((sum, count) => sum + count) > MAX_ROWS) throw tooManyRows();
  // Only the rows that name one person say what a column holds.
  const single = rows.map(({ cells }, row) => (counts[row] === 1 ? cells : []));
  const columns = toColumns(single, header?.cells);
  const named = choice.email ? columnNamed("email_column", choice.email, columns) : undefined;
  const email = isList ? undefined : (named ?? findEmailColumn(columns));
  const roles = choice.role ? columnNamed("role_column", choice.role, columns) : findRoleColumn(names, columns);
  const reasons = skipReasons(names, columns, roles);

  const entries = rows.flatMap(({ line, cells, broken }, row): Entry | Entry[] => {
    const [cell = "", ...others] = email ? [cells[email.index]] : cells.filter(isCandidate);
    const bad = (address = "", problem?: string): Entry => ({ line, address, role: "", problem });
    if (line <= start) return isAddress(cell) ? bad(addressIn(cell), "This row is above the header.") : [];
    if (broken) return bad(cells[0], "A quote on this line is not closed.");
    if (isList && cell === "") return bad(cells.find(Boolean));
    if (header && email && repeats(email.heading, cell, cells)) return [];
    if (others.length > 0) return readSeveral(names, line, cells);
    const role = roles?.cells[row] ?? "";
    const entry = entryOf(names, line, cell, role === cell ? "" : role);
    // In a table, only its column gives a role.
    return { ...entry, role: isList ? entry.role : role, skip: entry.skip ?? reasons[row] };
  });
  if (entries.length === 0) throw noAddresses();
  if (entries.length > MAX_ROWS) throw tooManyRows();

  const warnings = [
    ...(email && !named ? emailWarnings(columns, email) : []),
    ...(choice.role === undefined ? roleWarnings(names, columns, roles) : []),
  ];
  if (counts.filter((count) => count > 1).length > 1)
    warnings.push("Lines hold several addresses, and all are invited. If this is a table, choose its address column.");
  const available = isList ? toColumns(records.map(({ cells }) => cells)) : columns;
  return {
    entries: choice.role === "" ? entries.map((entry) => ({ ...entry, role: "" })) : entries,
    columns: { email: email?.name ?? null, role: (!isList && choice.role !== "" && roles?.name) || null },
    available_columns: isList && available.length === 1 ? [] : namesOf(available),
    warnings,
  };
}
