import type { Option } from "../ui/select.tsx";
import { formatDate } from "./format.ts";
import { t } from "./i18n.ts";

const DAY_MS = 86_400_000;

export function expiryOf(choice: string, fromMs: number): string | null | undefined {
  if (choice === "keep") return undefined;
  return choice === "never" ? null : new Date(fromMs + Number(choice) * DAY_MS).toISOString();
}

/** How long a key, a token or a grant may be given to live. The first keeps an expiry that is already set. */
export function expiryOptions(saved?: string | null): Option[] {
  const lifetimes: Option[] = [
    ["never", t("Never")],
    ...[7, 30, 90].map((days): Option => [`${days}`, t("In {days, plural, one {# day} other {# days}}", { days })]),
    ["365", t("In a year")],
  ];
  return saved ? [["keep", t("On {date}", { date: formatDate(saved) })], ...lifetimes] : lifetimes;
}
