import { not } from "drizzle-orm";
import { type Call, type Route, route } from "../../../access/requests/route.ts";
import { commit } from "../../../access/writes/commit.ts";
import { emailCode as api } from "../../../contract/api/email-code.ts";
import { tidyAddress } from "../../../contract/fields.ts";
import { ensure } from "../../../platform/db/batch.ts";
import type { Opening } from "../../../platform/db/schema/accounts.ts";
import { ApiError } from "../../../platform/http/errors.ts";
import { localeInUse } from "../../../platform/http/locales.ts";
import { wordsIn } from "../../../platform/language/readers.ts";
import type { Words } from "../../../platform/language/types.ts";
import type { Letter } from "../../../platform/mail/letters.ts";
import { enqueue, sealMail, sendNow } from "../../../platform/mail/queue.ts";
import { sleep } from "../../../platform/time.ts";
import { trustNetwork } from "../../core/accounts/guessing.ts";
import { STEADY_ANSWER_MS } from "../../core/accounts/links.ts";
import { BY_CODE, hasPasswordOrPasskey, noteEntryByMail } from "../../core/accounts/methods.ts";
import { beginSignIn, demandOpenSignUp, signIn } from "../../core/accounts/opening.ts";
import { issueProof } from "../../core/accounts/proof.ts";
import { isAddressFree, nameFrom, newAccount } from "../../core/accounts/users.ts";
import { newCode, readMailbox, takeCode } from "./codes.ts";

const OPENING: Opening = { method: BY_CODE, session: {} };

/** The code is not in the subject, which a locked phone shows and a mail service logs. */
function letterOf({ settings }: Call, { t, product, locale }: Words, to: string, code: string): Letter {
  return {
    to,
    locale,
    subject: t("Your {product} sign-in code", { product }),
    lead: t("Enter this code where you asked for it. Give it to nobody: it signs in to {product} as you.", { product }),
    action: code,
    isCode: true,
    url: `${settings.PUBLIC_URL}/sign-in`,
    footer: t("The code works once, for ten minutes. If you did not ask for it, ignore this message."),
  };
}

export const emailCodeRoutes: Route[] = [
  route(api.send, async (call) => {
    const { db, runtime, settings, body, now } = call;
    const mailbox = await readMailbox(call, body.email);
    const { code, ref, expiresAt, steps } = newCode(call, mailbox);
    const words = await wordsIn(settings.config, mailbox.holder?.locale, localeInUse(call));
    const message = await sealMail(runtime, letterOf(call, words, tidyAddress(body.email), code), { ref, expiresAt });
    const mails = mailbox.holder || settings.SIGNUP === "open" ? [message] : [];
    await commit(call, [...steps, enqueue(db, mails, now, "claimed")]);
    // Not awaited: how long the mail takes would tell that there is an account.
    for (const mail of mails) void sendNow(runtime, call.context, mail);
    await sleep(STEADY_ANSWER_MS);
    return { ok: true };
  }),

  route(api.signIn, async (call) => {
    const { body } = call;
    const mailbox = await readMailbox(call, body.email);
    const used = await takeCode(call, mailbox, body.code);
    const { holder } = mailbox;
    if (holder) {
      const noted = [noteEntryByMail(call, holder.id, "sign_in"), trustNetwork(call, body.email)];
      return beginSignIn(call, holder, [...used, ...noted], OPENING);
    }
    demandOpenSignUp(call);
    const email = tidyAddress(body.email);
    const { name = nameFrom(email), locale } = body;
    const { user, steps } = await newAccount(call, { email, name, locale }, true);
    return signIn(call, user, [...used, isAddressFree(email), ...steps], OPENING);
  }),

  route(api.prove, async (call) => {
    const { settings, caller, body } = call;
    // A mailbox is often open in the same browser, so it serves only an account that has nothing better to give.
    const hasNoBetterProof = ensure(
      not(hasPasswordOrPasskey(settings, caller.id)),
      () => new ApiError("sign_in_failed", "Confirm with your password or a passkey."),
    );
    // Someone who is signed in is no stranger, wherever they are.
    const used = await takeCode(call, { email: caller.email, holder: caller, isKnownNetwork: true }, body.code);
    return issueProof(call, [hasNoBetterProof, ...used]);
  }),
];
