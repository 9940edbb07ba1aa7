import Papa from "papaparse";

export const DELIMITERS = [",", ";", "\t", "|"];

export interface Dialect {
  delimiter: string;
  quoteChar?: string;
}

export interface CsvRow {
  cells: string[];
  /** As written, with its line end. */
  text: string;
  strayQuotes: number;
}

/** The parser trims the same run of spaces again for each stray quote before it, so long runs become one space. */
export function withoutLongSpaces(text: string, delimiter: string, length: number): string {
  return text.replace(new RegExp(`[^\\S\\n${delimiter}]{${length},}`, "g"), " ");
}

/** Visits the rows of a text with `\n` line ends, for as long as `goesOn` says so. */
export function eachRow(text: string, { delimiter, quoteChar = '"' }: Dialect, goesOn: (row: CsvRow) => boolean): void {
  let start = 0;
  Papa.parse<string[]>(text, {
    delimiter,
    quoteChar,
    escapeChar: quoteChar,
    newline: "\n",
    step({ data, errors, meta }, parser) {
      if (!goesOn({ cells: data, text: text.slice(start, meta.cursor), strayQuotes: errors.length })) parser.abort();
      start = meta.cursor;
    },
  });
}
