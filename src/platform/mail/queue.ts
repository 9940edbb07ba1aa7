import { type SQL, sql } from "drizzle-orm";
import { jsonBytes } from "../../contract/fields.ts";
import { newId } from "../crypto/tokens.ts";
import { outbox } from "../db/schema/outbox.ts";
import { invitations } from "../db/schema/teams.ts";
import { sealed } from "../db/sealed.ts";
import { type Db, eachOf, insertEach, isOneOf, itemField, type Statement } from "../db/sql.ts";
import { loadWords } from "../language/readers.ts";
import {
  CLAIM_MS,
  type DeliveryAttempt,
  isGivenUp,
  type OutboxMessage,
  type Outcome,
  type Sender,
} from "../outbox/messages.ts";
import { record } from "../outbox/record.ts";
import { type Background, defer, type Runtime } from "../runtime.ts";
import { SECOND_MS, sleep, within } from "../time.ts";
import type { Letter } from "./letters.ts";
import { transmit } from "./transports.ts";

/** How long a request waits to learn that its mail went out, before it answers `queued`. */
const INLINE_WAIT_MS = 3 * SECOND_MS;
/** Resend answers 429 past a few requests a second. */
const RESEND_PACE_MS = 500;

export function mailConfigured(runtime: Runtime): boolean {
  return runtime.settings.MAIL_TRANSPORT !== "none";
}

/**
 * Seals a letter for the outbox. It is retried for as long as its link works. A workspace can read its size from its
 * storage, so it is padded to that of any `alternatives` from which it must not be told apart.
 */
export async function sealMail(
  runtime: Runtime,
  letter: Letter,
  link: { ref: string; expiresAt: number; workspaceId?: string },
  alternatives: Letter[] = [],
): Promise<OutboxMessage> {
  const id = newId("msg");
  const { ref, expiresAt: giveUpAt, workspaceId = null } = link;
  const padding = " ".repeat(Math.max(0, ...alternatives.map((other) => jsonBytes(other) - jsonBytes(letter))));
  const payload = await sealed.mail.seal(runtime, { id, workspaceId }, JSON.stringify(letter) + padding);
  return { id, workspaceId, ref, payload, attempts: 1, giveUpAt };
}

/** Queues messages if `when` holds. Those for `sendNow` are stored as claimed, so that no cron sends them too. */
export function enqueue(
  db: Db,
  messages: OutboxMessage[],
  now: number,
  mode: "claimed" | "due",
  when: SQL = sql`true`,
): Statement {
  return insertEach(
    db,
    outbox,
    {
      id: itemField("id"),
      kind: "mail",
      workspaceId: itemField("workspaceId"),
      ref: itemField("ref"),
      payload: itemField("payload"),
      attempts: mode === "claimed" ? 1 : 0,
      dueAt: mode === "claimed" ? now + CLAIM_MS : now,
      giveUpAt: itemField("giveUpAt"),
      createdAt: now,
    },
    sql`from ${eachOf(messages)} where ${when}`,
  );
}

async function sendOne(runtime: Runtime, message: OutboxMessage): Promise<Outcome> {
  if (Date.now() >= message.giveUpAt) return { delivered: false, error: "Its link expired before it could be sent" };
  const opened = await sealed.mail.open(runtime, message, message.payload);
  if (opened === undefined) return { delivered: false, error: "Its key is no longer in ENCRYPTION_KEYS" };
  const letter = JSON.parse(opened) as Letter;
  const { render, wordsOf } = await loadWords();
  const words = await wordsOf(runtime.settings.config, letter.locale ?? "en");
  return transmit(runtime, render(letter, runtime.settings, words), message.id);
}

export const mailSender: Sender = {
  kind: "mail",
  keepsPayload: false,
  connections: 1,
  rowsInRound: 12,
  maxRounds: 26,
  open: async (runtime) => async (message) => {
    const outcome = await sendOne(runtime, message);
    if (runtime.settings.MAIL_TRANSPORT === "resend") await sleep(RESEND_PACE_MS);
    return outcome;
  },
  afterAttempts(db, attempts, now) {
    const invitationsOf = (some: DeliveryAttempt[]): string[] =>
      some.flatMap(({ message }) => (message.workspaceId ? message.ref : []));
    const sent = invitationsOf(attempts.filter(({ delivered }) => delivered));
    const failed = invitationsOf(attempts.filter((attempt) => isGivenUp(attempt, now)));
    if (sent.length + failed.length === 0) return [];
    const emailStatus = sql`iif(${isOneOf(invitations.tokenHash, sent)}, 'sent', 'failed')`;
    return [
      db
        .update(invitations)
        .set({ emailStatus })
        .where(isOneOf(invitations.tokenHash, [...sent, ...failed])),
    ];
  },
};

/** Makes the first attempt at a message that was just committed as claimed. Says how far it got. */
export function sendNow(
  runtime: Runtime,
  context: Background,
  message: OutboxMessage,
): Promise<"sent" | "queued" | "failed"> {
  const sending = sendOne(runtime, message);
  defer(
    context,
    sending.then((outcome) => record(runtime.db, mailSender, [{ ...outcome, message }])),
  );
  return within(
    INLINE_WAIT_MS,
    sending.then(({ delivered, isFinal }) => (delivered ? "sent" : isFinal ? "failed" : "queued")),
    "queued",
  );
}
