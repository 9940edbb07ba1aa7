// From the bytes of an upload to records of cells, with every cap that keeps the reading cheap.
import { eachRow, withoutLongSpaces } from "../../../platform/csv.ts";
import { type Decoded, decodeFile, isDamaged } from "../../../platform/encodings.ts";
import { isWorkbook } from "../../../platform/file-signatures.ts";
import { invalid } from "../../../platform/http/errors.ts";

export const MAX_ROWS = 500;
export const MAX_COLUMNS = 200;
/** Blank ones included: a spreadsheet may save thousands after the data. */
const MAX_LINES = 70_000;
const MAX_RECORDS = 1000;
const MAX_CELLS = 2000;
/** A directory lists each person's aliases too. */
const MAX_ADDRESSES = 40 * MAX_ROWS;
/** Every cell of the widest and longest table, and some titles. */
const MAX_QUOTES = 2 * MAX_COLUMNS * (MAX_ROWS + 10);
const MAX_BROKEN = 20;
const MAX_STRAY_QUOTES = 50_000;

export function tooManyRows(): Error {
  return invalid("file", `an import takes up to ${MAX_ROWS} rows; split the file`);
}

export function noAddresses(): Error {
  return invalid("file", "there is no address in it; give one on each line, or a column named email");
}

/** The text has `\n` line ends. */
export function decodeUpload(bytes: Uint8Array): Decoded {
  if (isWorkbook(bytes))
    throw invalid("file", "this is a spreadsheet workbook (.xlsx or .xls); save it as CSV and upload that");
  const { text, isCodePage } = decodeFile(bytes);
  if (isDamaged(text))
    throw invalid("file", "this is not text, or is damaged; save it as CSV in UTF-8 and upload that");
  // Ctrl-Z is how some old tools end a file.
  const lines = text.replaceAll("\x1a", "").split(/\r\r?\n|\r|\n/, MAX_LINES + 1);
  if (lines.length > MAX_LINES) throw tooManyRows();
  const upload = lines.join("\n");
  // These two are what parsing spends its time on, and no file of 500 rows has so many.
  const hasMore = (character: string, limit: number): boolean => upload.split(character, limit + 2).length > limit + 1;
  if (hasMore("@", MAX_ADDRESSES)) throw tooManyRows();
  if (hasMore('"', MAX_QUOTES)) throw invalid("file", "it has too many quotes; keep only the email and role columns");
  return { text: upload, isCodePage };
}

export interface CsvRecord {
  /** Where it starts in the file, from 1. */
  line: number;
  cells: string[];
  /** It has a quote that is never closed, and `cells` is its first line as written. */
  broken?: true;
}

/** Blank, or Markdown's: the rule under a table's header, or the fence around pasted text. */
const FILLER = /^(?::?-{3,}:?|```\w*)?$/;

/** Spreadsheets and mail clients leave invisible characters in and around what people copy. */
function clean(cell: string): string {
  return cell.replace(/[\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff]/g, "").trim();
}

/** The records that are not blank. */
export function readRecords(upload: string, delimiter: string): CsvRecord[] {
  const records: CsvRecord[] = [];
  let rest = withoutLongSpaces(upload, delimiter, 16);
  let line = 1;
  let strayQuotes = 0;
  for (let broken = 0; broken <= MAX_BROKEN && strayQuotes <= MAX_STRAY_QUOTES; broken++) {
    let isBroken = false;
    eachRow(rest, { delimiter }, (row) => {
      isBroken = row.strayQuotes > 0;
      strayQuotes += row.strayQuotes;
      if (isBroken) return false;
      if (row.cells.length > MAX_CELLS) throw invalid("file", `line ${line} has more than ${MAX_CELLS} columns`);
      const cells = row.cells.map(clean);
      if (!cells.every((cell) => FILLER.test(cell))) records.push({ line, cells });
      line += row.text.split("\n").length - 1;
      rest = rest.slice(row.text.length);
      return records.length <= MAX_RECORDS;
    });
    if (!isBroken && records.length > MAX_RECORDS) throw tooManyRows();
    if (!isBroken) return records;
    // A stray quote would swallow the rows after it, so reading starts again on the next line.
    const [first = ""] = rest.split("\n", 1);
    records.push({ line: line++, cells: [clean(first)], broken: true });
    rest = rest.slice(first.length + 1);
  }
  throw invalid("file", `too many quotes are not closed, up to line ${line}`);
}
