// What an invitation's mail says, and in which language.
import { eq, sql } from "drizzle-orm";
import { type Actor, type Directory, PROVED } from "../../../access/callers/callers.ts";
import type { Call } from "../../../access/requests/route.ts";
import { localesOf } from "../../../contract/locales.ts";
import { users } from "../../../platform/db/schema/accounts.ts";
import type { InvitationRow } from "../../../platform/db/schema/teams.ts";
import { all } from "../../../platform/db/sql.ts";
import { addressKey, isAnyAddressOf } from "../../../platform/email-addresses.ts";
import { localeInUse } from "../../../platform/http/locales.ts";
import { readLocales, wordsIn } from "../../../platform/language/readers.ts";
import type { Words } from "../../../platform/language/words.ts";
import type { Letter } from "../../../platform/mail/letters.ts";
import { sealMail } from "../../../platform/mail/queue.ts";
import type { OutboxMessage } from "../../../platform/outbox/messages.ts";
import type { OfferedRole } from "../../core/membership/role-lookup.ts";

export type Inviter = Actor | Directory;

export type Readers = Awaited<ReturnType<typeof readLocales>>;

/** The sender, and the invitees who have an account. One whose address is not proved may be a stranger's. */
export function readReaders(call: Call<Inviter>, emails: string[]): Promise<Readers> {
  return readLocales(call, sql`${eq(users.id, call.caller.id)} or ${all(isAnyAddressOf(users.email, emails), PROVED)}`);
}

/** Shows an address only if its owner has proved it. A name can be anything, so a word that looks like one is left out. */
function senderOf(caller: Extract<Inviter, { type: "user" }>): string {
  const words = caller.name.split(/\s+/).filter((word) => !word.normalize("NFKC").includes("@"));
  return [...words, ...(caller.isProved ? [`(${caller.email})`] : [])].join(" ");
}

function leadOf({ t, find }: Words, caller: Inviter, { source, rank, name }: OfferedRole): string {
  const values = {
    sender: caller.type === "user" ? senderOf(caller) : undefined,
    workspace: caller.workspaceName,
    kind: source === "built_in" ? rank : "other",
    role: (source === "config" && find(name)) || name,
  };
  if (values.sender === undefined)
    return t(
      "You are invited to join {workspace} as {kind, select, admin {an admin} user {a user} other {{role}}}.",
      values,
    );
  return values.sender
    ? t(
        "{sender} invited you to join {workspace} as {kind, select, admin {an admin} user {a user} other {{role}}}.",
        values,
      )
    : t(
        "Someone invited you to join {workspace} as {kind, select, admin {an admin} user {a user} other {{role}}}.",
        values,
      );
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
  const write = async (...wanted: (string | null | undefined)[]): Promise<Letter> => {
    const words = await wordsIn(settings.config, asked, ...wanted);
    const { t, product, locale, date } = words;
    return {
      to,
      locale,
      subject: t("Join {workspace} on {product}", { workspace: caller.workspaceName, product }),
      lead: leadOf(words, caller, role),
      action: t("See the invitation"),
      url,
      footer: t("The link works until {date}. If you did not expect it, ignore this message.", {
        date: date(expiresAt),
      }),
    };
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
