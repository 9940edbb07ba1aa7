import { eq, type SQL } from "drizzle-orm";
import type { Call } from "../../../access/requests/route.ts";
import { APP_HEADER, appQuery } from "../../../contract/apps.ts";
import { localesOf } from "../../../contract/locales.ts";
import type { RateLimitRule } from "../../../platform/db/rate-limits.ts";
import { users } from "../../../platform/db/schema/accounts.ts";
import { all, anyRow, type Statement } from "../../../platform/db/sql.ts";
import { ApiError } from "../../../platform/http/errors.ts";
import { localeInUse } from "../../../platform/http/locales.ts";
import { readLocales, wordsIn } from "../../../platform/language/readers.ts";
import { enqueue, sealMail } from "../../../platform/mail/queue.ts";
import type { OutboxMessage } from "../../../platform/outbox/messages.ts";
import { HOUR_MS } from "../../../platform/time.ts";
import type { LinkPurpose } from "./link-letters.ts";
import { newUserToken, type UserToken } from "./tokens.ts";

/** A stranger's request for mail is answered after this long, whether or not there was anything to send. */
export const STEADY_ANSWER_MS = 250;

export function linkRateLimit(purpose: LinkPurpose): RateLimitRule {
  const message = "Too many messages were sent to this address. Use a link you already have, or wait.";
  return { name: `mail-${purpose}`, limit: 5, windowMs: HOUR_MS, message };
}

/** The address of a mailed link. It leads on to the app that its sender came from, and opens in `locale`. */
export function linkTo(
  { settings, caller, request }: Call,
  path: string,
  token: string,
  locale?: string | null,
): string {
  const appId = (caller?.type === "user" && caller.appId) || request.headers.get(APP_HEADER);
  const url = new URL(`${settings.PUBLIC_URL}${path}${appQuery(settings.config, appId)}#${token}`);
  if (locale && localesOf(settings.config).length > 1) url.searchParams.set("ui_locales", locale);
  return url.href;
}

export interface Link {
  token: UserToken;
  message: OutboxMessage;
  /** They store nothing if there is no such account, and are the same either way. */
  steps: Statement[];
}

/** A link for the account that matches `whose`, mailed to `to`. `locale` is that of one which is not yet stored. */
export async function prepareLink(
  call: Call,
  purpose: LinkPurpose,
  to: string,
  whose: SQL,
  locale?: string | null,
): Promise<Link> {
  const active = all(whose, eq(users.suspended, false));
  const token = newUserToken(call, purpose, active, purpose === "change_email" ? { email: to } : {});
  const [account] = await readLocales(call, whose);
  const words = await wordsIn(call.settings.config, locale, account?.locale, localeInUse(call));
  const { letters } = await import("./link-letters.ts");
  const { path, ...text } = letters(words)[purpose];
  const letter = { ...text, to, locale: words.locale, url: linkTo(call, path, token.value) };
  const message = await sealMail(call.runtime, letter, { ref: token.hash, expiresAt: token.expiresAt });
  return {
    token,
    message,
    steps: [token.store, enqueue(call.db, [message], call.now, "claimed", anyRow(users, active))],
  };
}

export function deadLink(): ApiError {
  return new ApiError("invalid_token", "This link has expired or was already used. Ask for a new one.");
}
