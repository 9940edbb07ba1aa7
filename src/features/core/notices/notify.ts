import { sql } from "drizzle-orm";
import type { Writer } from "../../../access/requests/route.ts";
import { AfterCommit, type Step } from "../../../access/writes/steps.ts";
import { DEFAULT_CONFIG } from "../../../contract/config.ts";
import { bump, counterKey, countOf } from "../../../platform/db/rate-limits.ts";
import { users } from "../../../platform/db/schema/accounts.ts";
import { isOneOf, itemField } from "../../../platform/db/sql.ts";
import { readLocales, wordsIn } from "../../../platform/language/readers.ts";
import type { Words } from "../../../platform/language/types.ts";
import type { Letter } from "../../../platform/mail/letters.ts";
import { enqueue, mailConfigured, mailSender, sealMail } from "../../../platform/mail/queue.ts";
import { drainSoon } from "../../../platform/outbox/deliver.ts";
import { DAY_MS, HOUR_MS } from "../../../platform/time.ts";

const RETRY_FOR_MS = 3 * DAY_MS;
/** For one address and one subject. More are left out, and the change goes ahead. */
const MAX_IN_AN_HOUR = 5;

/** Mail that tells someone of a change, in their words. Its link carries no token. */
export type Notice = (words: Words) => Pick<Letter, "subject" | "lead" | "action" | "footer"> & { path: string };

/**
 * The steps that queue a notice with the change that it is about, and send it afterwards. The request's language does
 * not count, or an intruder could choose one that the owner cannot read.
 */
export async function notify(call: Writer, addresses: string[], notice: Notice): Promise<Step[]> {
  const { runtime, db, now, settings } = call;
  if (!mailConfigured(runtime) || addresses.length === 0) return [];
  const readers = await readLocales(call, isOneOf(users.email, addresses));
  // So that a change of language does not start the count again.
  const kind = `notice ${notice(await wordsIn(DEFAULT_CONFIG)).subject}`;
  const messages = await Promise.all(
    addresses.map(async (to) => {
      const words = await wordsIn(settings.config, readers.find(({ email }) => email === to)?.locale);
      const { path, ...text } = notice(words);
      const letter = { ...text, to, locale: words.locale, url: settings.PUBLIC_URL + path };
      return sealMail(runtime, letter, { ref: counterKey(kind, to), expiresAt: now + RETRY_FOR_MS });
    }),
  );
  return [
    bump(
      db,
      messages.map(({ ref }) => ref),
      1,
      now,
      now + HOUR_MS,
    ),
    enqueue(db, messages, now, "due", sql`${countOf(itemField("ref"), now)} <= ${MAX_IN_AN_HOUR}`),
    // The cron sends its own in its mail job, on the one connection that mail has there.
    ...(call.route ? [new AfterCommit(() => drainSoon(runtime, call.context, mailSender, null))] : []),
  ];
}
