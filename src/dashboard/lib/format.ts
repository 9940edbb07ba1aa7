import { locale, t } from "./i18n.ts";

const DAY_SECONDS = 86_400;
const UNITS: [Intl.RelativeTimeFormatUnit, number][] = [
  ["day", DAY_SECONDS],
  ["hour", 3600],
  ["minute", 60],
];

export function formatDate(iso: string): string {
  return new Date(iso).toLocaleDateString(locale(), { dateStyle: "medium" });
}

export function formatMoment(iso: string): string {
  return new Date(iso).toLocaleString(locale(), { dateStyle: "medium", timeStyle: "medium" });
}

/** "3 hours ago" or "in 7 days", and the date once that is more than a month away. */
export function formatRelative(iso: string): string {
  const seconds = (Date.parse(iso) - Date.now()) / 1000;
  if (Math.abs(seconds) > 31 * DAY_SECONDS) return formatDate(iso);
  const unit = UNITS.find(([, length]) => Math.abs(seconds) >= length * 0.98);
  if (!unit) return seconds > 5 ? t("within a minute") : t("just now");
  return new Intl.RelativeTimeFormat(locale(), { numeric: "auto" }).format(Math.round(seconds / unit[1]), unit[0]);
}

export function formatNumber(value: number, options?: Intl.NumberFormatOptions): string {
  return value.toLocaleString(locale(), options);
}

/** "A, B and C", without the comma that American English puts before the last. */
export function formatList(items: string[], type: Intl.ListFormatType = "conjunction"): string {
  return new Intl.ListFormat(locale().replace(/^en(-.*)?$/, "en-GB"), { type }).format(items);
}

/** Whole sentences, one after the other. A full-width stop has its space built in. */
export function sentences(...all: (string | false | null | undefined)[]): string {
  return all
    .filter(Boolean)
    .join(" ")
    .replace(/(?<=[。！？]) /g, "");
}

export function formatDuration(ms: number | null): string {
  if (ms === null) return "–";
  const seconds = formatNumber(ms / 1000, { minimumFractionDigits: 1, maximumFractionDigits: 1 });
  return ms < 1000 ? t("{milliseconds} ms", { milliseconds: ms }) : t("{seconds} s", { seconds });
}

export function formatBytes(bytes: number): string {
  const [unit, size] = bytes >= 1e9 ? ["gigabyte", 1e9] : bytes >= 1e6 ? ["megabyte", 1e6] : ["kilobyte", 1e3];
  return formatNumber(bytes / size, { style: "unit", unit, maximumFractionDigits: 1 });
}

export function capitalize(text: string): string {
  return text.charAt(0).toUpperCase() + text.slice(1);
}

/** A list that is cut says by how much. */
export function listed(items: string[], more: number): string {
  const list = items.join(", ");
  if (more <= 0) return list;
  return list ? t("{list} and {more, number} more", { list, more }) : t("{more, number} not shown", { more });
}
