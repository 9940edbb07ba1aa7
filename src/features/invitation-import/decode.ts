import { invalid } from "../../platform/http/errors.ts";
import { tooManyRows } from "./records.ts";

/** Blank ones included: a spreadsheet may save thousands after the data. */
const MAX_LINES = 70_000;

function startsWith(bytes: Uint8Array, ...prefix: number[]): boolean {
  return prefix.every((byte, index) => bytes[index] === byte);
}

function utf16Order(bytes: Uint8Array): string | undefined {
  if (startsWith(bytes, 0xff, 0xfe)) return "utf-16le";
  if (startsWith(bytes, 0xfe, 0xff)) return "utf-16be";
  // With no mark: addresses are mostly ASCII, whose high bytes are zero.
  const head = bytes.subarray(0, 2000);
  const zerosAt = (parity: number): number => head.filter((byte, index) => byte === 0 && index % 2 === parity).length;
  if (zerosAt(1) > head.length / 8) return "utf-16le";
  return zerosAt(0) > head.length / 8 ? "utf-16be" : undefined;
}

function toText(bytes: Uint8Array): string {
  try {
    return new TextDecoder(utf16Order(bytes) ?? "utf-8", { fatal: true, ignoreBOM: false }).decode(bytes);
  } catch {
    // What Excel's plain "CSV" is on a Western Windows.
    return new TextDecoder("windows-1252").decode(bytes);
  }
}

/** The upload as text with `\n` line ends, whatever saved it. */
export function decodeUpload(bytes: Uint8Array): string {
  if (startsWith(bytes, 0x50, 0x4b, 0x03, 0x04) || startsWith(bytes, 0xd0, 0xcf, 0x11, 0xe0)) {
    throw invalid("file", "this is a spreadsheet workbook (.xlsx or .xls); save it as CSV and upload that");
  }
  const text = toText(bytes);
  if (text.includes("\0")) throw invalid("file", "this is not text; save it as CSV and upload that");
  // Ctrl-Z is how some old tools end a file.
  const lines = text.replaceAll("\x1a", "").split(/\r\r?\n|\r|\n/, MAX_LINES + 1);
  if (lines.length > MAX_LINES) throw tooManyRows();
  return lines.join("\n");
}
