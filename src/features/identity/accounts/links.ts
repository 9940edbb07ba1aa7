import type { SQL } from "drizzle-orm";
import { eq } from "drizzle-orm";
import type { Call } from "../../../access/requests/route.ts";
import { APP_HEADER, appQuery } from "../../../contract/apps.ts";
import type { RateLimitRule } from "../../../platform/db/rate-limits.ts";
import { users } from "../../../platform/db/schema/accounts.ts";
import { all, anyRow, type Statement } from "../../../platform/db/sql.ts";
import { ApiError } from "../../../platform/http/errors.ts";
import { enqueue, sealMail } from "../../../platform/mail/queue.ts";
import type { OutboxMessage } from "../../../platform/outbox/messages.ts";
import { HOUR_MS } from "../../../platform/time.ts";
import { newUserToken, type UserToken } from "./tokens.ts";

// No name appears in these: anyone can have them sent to any address, so they must carry no text of the sender's.
const letters = (product: string) => ({
  verify: {
    path: "/verify-email",
    subject: "Verify your email address",
    lead: `Confirm that this address belongs to your ${product} account.`,
    action: "Verify address",
    footer: "The link works for a day. If you did not sign up, ignore this message.",
  },
  change_email: {
    path: "/verify-email",
    subject: "Confirm your new email address",
    lead: `Someone asked to move their ${product} account to this address.`,
    action: "Use this address",
    footer: "The link works for a day. If it was not you, do not open it: it would give them your address.",
  },
  reset: {
    path: "/reset-password",
    subject: "Reset your password",
    lead: `Someone asked to reset the password of your ${product} account.`,
    action: "Choose a new password",
    footer: "The link works once, for an hour. If it was not you, ignore this message: nothing has changed.",
  },
});

type LinkPurpose = keyof ReturnType<typeof letters>;

/** A stranger's request for mail is answered after this long, whether or not there was anything to send. */
export const STEADY_ANSWER_MS = 250;

export function linkRateLimit(purpose: LinkPurpose): RateLimitRule {
  const message = "Too many messages were sent to this address. Use a link you already have, or wait.";
  return { name: `mail-${purpose}`, limit: 5, windowMs: HOUR_MS, message };
}

/** The address of a mailed link. It leads on to the app that its sender came from. */
export function linkTo({ settings, caller, request }: Call, path: string, token: string): string {
  const appId = (caller?.type === "user" && caller.appId) || request.headers.get(APP_HEADER);
  return `${settings.PUBLIC_URL}${path}${appQuery(settings.config, appId)}#${token}`;
}

export interface Link {
  token: UserToken;
  message: OutboxMessage;
  /** They store nothing if there is no such account, and are the same either way. */
  steps: Statement[];
}

/** A link for the account that matches `whose`, mailed to `to`. */
export async function prepareLink(call: Call, purpose: LinkPurpose, to: string, whose: SQL): Promise<Link> {
  const active = all(whose, eq(users.suspended, false));
  const token = newUserToken(call, purpose, active, purpose === "change_email" ? { email: to } : {});
  const { path, ...words } = letters(call.settings.config.product.name)[purpose];
  const letter = { ...words, to, url: linkTo(call, path, token.value) };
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
