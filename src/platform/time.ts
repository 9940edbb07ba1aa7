export const SECOND_MS = 1000;
export const MINUTE_MS = 60 * SECOND_MS;
export const HOUR_MS = 60 * MINUTE_MS;
export const DAY_MS = 24 * HOUR_MS;

/** Later than any expiry. */
export const NEVER_MS = Date.UTC(9000, 0);

export function iso(ms: number): string;
export function iso(ms: number | null): string | null;
export function iso(ms: number | null): string | null {
  return ms === null ? null : new Date(ms).toISOString();
}

const dateFormats: Record<string, Intl.DateTimeFormat> = {};

/** As in "28 December 2026 at 09:30 UTC". The reader's time zone is not known. */
export function writtenDate(ms: number, locale = "en"): string {
  const style = { dateStyle: "long", timeStyle: "short", timeZone: "UTC" } as const;
  dateFormats[locale] ??= new Intl.DateTimeFormat(locale === "en" ? "en-GB" : locale, style);
  return `${dateFormats[locale].format(ms)} UTC`;
}

/** False for a negative age too: the clock was set back, and the true age is unknown. */
export function isYoungerThan(limitMs: number, sinceMs: number, now: number): boolean {
  return now >= sinceMs && now - sinceMs < limitMs;
}

export function sleep(ms: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, ms));
}

/** The result of `work`, or `fallback` if it takes longer than `ms`. The work is not cancelled. */
export async function within<T>(ms: number, work: Promise<T>, fallback: T): Promise<T> {
  let timer: ReturnType<typeof setTimeout> | undefined;
  const late = new Promise<T>((resolve) => {
    timer = setTimeout(() => resolve(fallback), ms);
  });
  try {
    return await Promise.race([work, late]);
  } finally {
    clearTimeout(timer);
  }
}
