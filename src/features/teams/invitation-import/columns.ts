// Which column holds the addresses, the role and the status. One that could be meant is never passed over in silence.
import { ApiError, invalid } from "../../../platform/http/errors.ts";
import { addressIn, isAddress, isStatus, type RoleNames, shorten, wordOf } from "./cells.ts";
import { ADMIN_FLAG, BARE_ROLE, type Heading, isRoleHeading, isYes, RANK, readHeading, reasonIn } from "./headings.ts";
import { MAX_COLUMNS, noAddresses } from "./records.ts";

export interface Column extends Heading {
  index: number;
  /** What the caller knows it by: its heading, or its place when that is missing or repeated. */
  name: string;
  /** One for each row. */
  cells: string[];
  /** The address in each cell, in lower case. Empty where there is none. */
  addresses: string[];
}

export function toColumns(rows: string[][], headings: string[] = []): Column[] {
  const width = Math.min(MAX_COLUMNS, Math.max(headings.length, ...rows.map((cells) => cells.length)));
  const taken = new Set<string>();
  return Array.from({ length: width }, (_, index): Column => {
    const heading = shorten(headings[index] ?? "", 150);
    const plain = heading || `Column ${index + 1}`;
    const name = taken.has(plain) ? `${plain} (column ${index + 1})` : plain;
    taken.add(name);
    const cells = rows.map((row) => row[index] ?? "");
    const addresses = cells.map((cell) => (isAddress(cell) ? addressIn(cell).toLowerCase() : ""));
    return { ...readHeading(heading), index, name, cells, addresses };
  }).filter(({ heading, cells }) => heading !== "" || cells.some(Boolean));
}

export function namesOf(columns: Column[]): string[] {
  return columns.map(({ name }) => name);
}

function quoteAll(columns: Column[]): string {
  const shown = columns.slice(0, 8).map(({ name }) => `"${name}"`);
  return shown.join(", ") + (columns.length > shown.length ? ` and ${columns.length - shown.length} more` : "");
}

function areUnnamed(columns: Column[]): boolean {
  return columns.every(({ heading }) => heading === "");
}

/** A refusal that the caller mends by naming one of `candidates` in the parameter `field`. */
function columnError(field: string, message: string, candidates: Column[], columns: Column[]): ApiError {
  return new ApiError("validation_failed", `${field}: ${message}`, {
    fields: [{ field, message }],
    candidates: namesOf(candidates),
    available_columns: namesOf(columns),
  });
}

export function columnNamed(field: string, wanted: string, columns: Column[]): Column {
  const key = wordOf(wanted);
  const column = columns.find(({ name }) => name === wanted) ?? columns.find(({ name }) => key && wordOf(name) === key);
  if (column) return column;
  const message = `the file has no column "${wanted}"; it has ${quoteAll(columns)}`;
  throw columnError(field, message, columns, columns);
}

/** Every address in `other` is in the same row of `column`, so nothing is lost by leaving it out. */
function covers(column: Column, other: Column): boolean {
  return other.addresses.every((address, row) => address === "" || address === column.addresses[row]);
}

/** Each person has an address of their own, whereas managers' repeat and recovery addresses have gaps. */
function isOneEach(column: Column, holders: Column[]): boolean {
  const rows = column.cells.flatMap((_, row) => (holders.some(({ cells }) => cells[row]) ? [row] : []));
  return new Set(column.addresses.filter(Boolean)).size >= rows.length;
}

/** The one column of addresses to invite. It is refused, not guessed, when two could be meant. */
export function findEmailColumn(columns: Column[]): Column {
  const holders = columns.filter(({ addresses }) => addresses.some(Boolean));
  const lowest = Math.min(...holders.map(({ rank }) => rank));
  // An empty column named Email still says that the other columns are not the people's own addresses.
  const named = columns.find(({ rank }) => rank <= RANK.contact);
  if (named && lowest > RANK.login) return named;
  const best = holders.filter(({ rank }) => rank === lowest);
  const [first, ...rest] = best;
  if (!first) throw noAddresses();
  if (lowest !== RANK.foreign) {
    // Only a few are compared, since this takes the square of their number.
    const fullest = best.slice(0, 4).find((column) => best.every((other) => covers(column, other)));
    if (fullest) return fullest;
    if (areUnnamed(columns) && isOneEach(first, best) && !rest.some((column) => isOneEach(column, best))) return first;
  }
  const names = quoteAll(best);
  const message =
    lowest === RANK.foreign
      ? `no column plainly holds the people's own addresses; to invite those in ${names}, name the column`
      : `it is unclear which column holds the addresses to invite; choose one of ${names}`;
  throw columnError("email_column", message, best, columns);
}

/** Names the columns that might have been meant: not those whose heading says that they are someone else's. */
export function emailWarnings(columns: Column[], used: Column): string[] {
  const others = columns.filter((column) =>
    column.rank === RANK.spare || column.rank === RANK.login
      ? column.addresses.some((address, row) => address && !used.addresses[row])
      : column.rank !== RANK.foreign && !covers(used, column),
  );
  if (others.length === 0) return [];
  return [`Addresses come from "${used.name}" alone. Those in ${quoteAll(others)} are not invited.`];
}

/** A list that someone typed has few columns. An export has many, and a department may be one of them. */
const MAX_TYPED_WIDTH = 4;

/** With no heading to go by: "admin" beside "user" is a role, and "Admin" beside "Sales" is not. */
function holdsRoles(names: RoleNames, column: Column, width: number): boolean {
  const values = column.cells.filter((cell) => cell !== "" && !isStatus(cell));
  const roles = values.filter(names.isRole);
  if (roles.length === 0) return false;
  if (roles.every(names.isAboveUser)) return width <= MAX_TYPED_WIDTH && values.every(names.isMeantAsRole);
  return values.filter(names.isMeantAsRole).length * 2 >= values.length;
}

/** The one with the most roles in it. Of equals, the one that grants the least. */
function fullest(names: RoleNames, columns: Column[]): Column | undefined {
  const counted = columns.map((column) => ({
    column,
    roles: column.cells.filter(names.isRole).length,
    raised: column.cells.filter(names.isAboveUser).length,
  }));
  return counted.sort((a, b) => b.roles - a.roles || a.raised - b.raised)[0]?.column;
}

/** The column that is plainly the role, if there is one. */
export function findRoleColumn(names: RoleNames, columns: Column[]): Column | undefined {
  if (areUnnamed(columns)) {
    const width = (columns.at(-1)?.index ?? 0) + 1;
    const holders = columns.filter((column) => holdsRoles(names, column, width));
    return fullest(names, holders);
  }
  const named = columns.filter(isRoleHeading);
  const bare = named.filter(({ key, cells }) => BARE_ROLE.has(key) && cells.some(names.isRole));
  if (named.length > 0) return fullest(names, bare.length > 0 ? bare : named);
  // Slack's export, known by its billing column, keeps the role in "status".
  return columns.some(({ key }) => key === "billingactive") ? columns.find(({ key }) => key === "status") : undefined;
}

/** Names the columns that would have made someone an admin. */
export function roleWarnings(names: RoleNames, columns: Column[], used: Column | undefined): string[] {
  const passedOver = columns.filter(({ key, cells }) => {
    const raises = ADMIN_FLAG.test(key) ? isYes : names.isAboveUser;
    return cells.some((cell, row) => raises(cell) && !names.isAboveUser(used?.cells[row] ?? ""));
  });
  if (passedOver.length === 0) return [];
  // A custom role may hold less than a user, so passing it over could be a guess upward.
  const unclear = passedOver.filter(({ heading, cells }) => !used && heading === "" && cells.some(names.isCustomRole));
  if (unclear.length > 0) {
    const advice = "Correct the rest, or add a header row such as email,role";
    throw invalid(
      "role_column",
      `${quoteAll(unclear)} names a role in some rows, but is not plainly the role. ${advice}`,
    );
  }
  const outcome = used ? `Roles come from "${used.name}".` : "If roles are meant, choose the role column.";
  return [`Passed over ${quoteAll(passedOver)}: it names an admin, but is not plainly the role. ${outcome}`];
}

/** For each row, the reason not to invite it, if it gives one. */
export function skipReasons(names: RoleNames, columns: Column[], roles: Column | undefined): (string | undefined)[] {
  const reasons: (string | undefined)[] = [];
  for (const column of columns) {
    const holdsStatus = !column.heading && column.cells.every((cell) => !cell || isStatus(cell) || names.isRole(cell));
    for (const [row, cell] of column.cells.entries())
      reasons[row] ??= reasonIn(cell, column) ?? (column === roles || holdsStatus ? reasonIn(cell) : undefined);
  }
  return reasons;
}
