// The language that a request asks for.
import type { Config } from "../../contract/config.ts";
import { findLocale, localesOf } from "../../contract/locales.ts";
import { invalid } from "./errors.ts";

interface Asking {
  request: Request;
  settings: { config: Config };
}

/** A `locale` field, as the offered language that serves it. */
export function offeredLocale({ settings }: Asking, given: string | null | undefined): string | null {
  if (!given) return null;
  const offered = localesOf(settings.config);
  const locale = findLocale(offered, [given]);
  if (!locale) throw invalid("locale", `must be one of: ${offered.join(", ")}`);
  return locale;
}

/** By Accept-Language, in which the dashboard names the language that it shows. Null where there is no choice. */
export function localeInUse({ request, settings }: Asking): string | null {
  const offered = localesOf(settings.config);
  if (offered.length < 2) return null;
  const wanted = (request.headers.get("accept-language") ?? "")
    .split(",", 20)
    .map((part) => part.replaceAll(" ", "").split(";q="))
    .map(([tag, weight = 1]) => ({ tag, weight: Number(weight) }))
    .filter(({ weight }) => weight > 0)
    .sort((one, other) => other.weight - one.weight);
  return (
    findLocale(
      offered,
      wanted.map(({ tag }) => tag),
    ) ?? null
  );
}
