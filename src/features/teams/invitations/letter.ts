// Which language an invitation is mailed in. Its text loads with the first one.
import { eq, sql } from "drizzle-orm";
import { PROVED } from "../../../access/callers/callers.ts";
import type { Call } from "../../../access/requests/route.ts";
import { localesOf } from "../../../contract/locales.ts";
import { users } from "../../../platform/db/schema/accounts.ts";
import type { InvitationRow } from "../../../platform/db/schema/teams.ts";
import { all } from "../../../platform/db/sql.ts";
import { addressKey, isAnyAddressOf } from "../../../platform/email-addresses.ts";
import { localeInUse } from "../../../platform/http/locales.ts";
import { readLocales, wordsIn } from "../../../platform/language/readers.ts";
import type { Letter } from "../../../platform/mail/letters.ts";
import { sealMail } from "../../../platform/mail/queue.ts";
import type { OutboxMessage } from "../../../platform/outbox/messages.ts";
import type { OfferedRole } from "../../core/membership/role-lookup.ts";
import type { Inviter } from "./letter-text.ts";

export type Readers = Awaited<ReturnType<typeof readLocales>>;

/** The sender, and the invitees who have an account. One whose address is not proved may be a stranger's. */
export function readReaders(call: Call<Inviter>, emails: string[]): Promise<Readers> {
  return readLocales(call, sql`${eq(users.id, call.caller.id)} or ${all(isAnyAddressOf(users.email, emails), PROVED)}`);
}

/** In the language that was asked for, else the invitee's, else the sender's. Only the invitee learns which. */
export async function sealInvitation(
  call: Call<Inviter>,
  { email: to, locale: asked, tokenHash: ref, expiresAt, workspaceId }: InvitationRow,
  role: OfferedRole,
  url: string,
  readers: Readers,
): Promise<OutboxMessage> {
  const { caller, settings } = call;
  const { textOf } = await import("./letter-text.ts");
  const write = async (...wanted: (string | null | undefined)[]): Promise<Letter> => {
    const words = await wordsIn(settings.config, asked, ...wanted);
    return { ...textOf(words, caller, role, expiresAt), to, url };
  };
  const invitee = readers.find(({ email }) => addressKey(email) === addressKey(to));
  const sender = readers.find(({ id }) => id === caller.id);
  const letter = await write(invitee?.locale, sender?.locale, localeInUse(call));
  const others = localesOf(settings.config).filter((locale) => locale !== letter.locale);
  return sealMail(
    call.runtime,
    letter,
    { ref, expiresAt, workspaceId },
    await Promise.all(others.map((other) => write(other))),
  );
}
