import { type CsvRow, DELIMITERS, type Dialect, eachRow, withoutLongSpaces } from "../../platform/csv.ts";
import { UsageError } from "../project.ts";
import { isAddressColumn, MAX_COLUMNS, tooManyColumns } from "./columns.ts";
import type { FileRecord } from "./fields.ts";

/** A title, or Excel's `sep=` line, may come first. */
const MAX_LINES_ABOVE_HEADER = 20;
const MAX_ROW_LENGTH = 2 ** 20;

interface Header extends Dialect {
  /** Up to the last column that has one. */
  names: string[];
  width: number;
}

function countUsed(cells: string[]): number {
  return cells.findLastIndex((cell) => cell.trim() !== "") + 1;
}

function asHeader(line: string): Header | undefined {
  const quoteChar = /^'.*'$/.test(line) ? "'" : '"';
  const readings = DELIMITERS.map((delimiter) => {
    const cells = split(line, { delimiter, quoteChar })[0]?.cells ?? [];
    return { delimiter, quoteChar, names: cells.slice(0, countUsed(cells)), width: cells.length };
  });
  const [header] = readings.filter(({ names }) => names.some(isAddressColumn)).sort((a, b) => b.width - a.width);
  if (header && header.names.length > MAX_COLUMNS) throw tooManyColumns();
  return header;
}

function noHeader(): UsageError {
  return new UsageError(
    'The file starts with neither JSON nor a CSV header that has an "email" column. For Better Auth, join the user and account tables in one file.',
  );
}

/** The rows of a text. The last may be cut short. */
function split(text: string, dialect: Dialect): CsvRow[] {
  const rows: CsvRow[] = [];
  eachRow(withoutLongSpaces(text, dialect.delimiter, 64), dialect, (row) => rows.push(row) > 0);
  return rows;
}

/** Where the next row starts is then a guess, and someone's name could be read as a row. */
function unclosedQuote(line: number): UsageError {
  return new UsageError(`Line ${line} has a quote that is not closed where its cell ends.`);
}

/** Takes off what keeps a spreadsheet from running or rounding a value, and quotes that stand after a space. */
function unescaped(cell: string): string {
  const inner = /^(?:=| +)"(.*)"$/s.exec(cell)?.[1];
  return inner?.replaceAll('""', '"') ?? cell.replace(/^'(?=[=+@-]|\d+$)/, "");
}

function toRecord(
  { names, width }: Header,
  { cells, text, strayQuotes }: CsvRow,
  line: number,
): FileRecord | undefined {
  if (strayQuotes > 0) throw unclosedQuote(line);
  const used = countUsed(cells);
  if (used === 0 || cells.every((cell, n) => cell === (names[n] ?? ""))) return undefined;
  if (used <= width && cells.length >= names.length)
    return { line, entries: names.map((name, n) => [name, unescaped(cells[n] ?? "")]) };
  const advice = used > width ? " Put quotes round a value that holds the separator." : "";
  return { line, text, problem: `The row has ${cells.length} cells, and the header has ${names.length}.${advice}` };
}

export function* readCsv(pieces: Iterable<string>): Generator<FileRecord> {
  let header: Header | undefined;
  let line = 1;
  let held = "";
  for (const piece of pieces) {
    held += piece;
    for (let end = held.indexOf("\n"); !header && end >= 0; end = held.indexOf("\n")) {
      if (line++ > MAX_LINES_ABOVE_HEADER) throw noHeader();
      header = asHeader(held.slice(0, end));
      held = held.slice(end + 1);
    }
    if (header) {
      const rows = split(held, header);
      held = rows.pop()?.text ?? "";
      for (const row of rows) {
        const record = toRecord(header, row, line);
        if (record) yield record;
        line += row.text.split("\n").length - 1;
      }
    }
    if (held.length > MAX_ROW_LENGTH)
      throw new UsageError(`The row on line ${line} is longer than 1 MB, or has a quote that is not closed.`);
  }
  if (!header) throw noHeader();
  if (held !== "") throw unclosedQuote(line);
}
