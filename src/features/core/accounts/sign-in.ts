import { eq } from "drizzle-orm";
import { passkeyHost } from "../../../access/callers/passkeys.ts";
import { type Route, route } from "../../../access/requests/route.ts";
import { auth, type Brand } from "../../../contract/api/accounts.ts";
import { buttonColours, DEFAULT_ACCENT } from "../../../contract/colours.ts";
import { describeProduct } from "../../../contract/product.ts";
import { providerName } from "../../../contract/providers.ts";
import { isOn } from "../../../contract/switches.ts";
import { hashPassword, needsRehash } from "../../../platform/crypto/passwords.ts";
import { users } from "../../../platform/db/schema/accounts.ts";
import { ApiError } from "../../../platform/http/errors.ts";
import { mailConfigured } from "../../../platform/mail/queue.ts";
import type { Settings } from "../../../platform/settings.ts";
import { tryPassword } from "./guessing.ts";
import { beginSignIn, demandOpenSignUp, signUp } from "./opening.ts";
import { isAddressFree, newAccount } from "./users.ts";

function brandOf({ config, PUBLIC_URL }: Settings): Brand {
  const { name, logo, accent = DEFAULT_ACCENT } = config.product;
  const { fill, text } = buttonColours(accent);
  return { name, logo_url: logo ? PUBLIC_URL + describeProduct(config).icon : null, accent: fill, on_accent: text };
}

export const signInRoutes: Route[] = [
  route(auth.options, ({ settings, runtime }) => ({
    signup_open: settings.SIGNUP === "open",
    mail_configured: mailConfigured(runtime),
    deletion_grace_days: settings.DELETION_GRACE_DAYS,
    issuer: settings.PUBLIC_URL,
    passkeys: passkeyHost(settings) !== undefined,
    email_code: isOn(settings.config, "email_code"),
    providers: Object.keys(settings.config.providers).map((id) => ({ id, name: providerName(settings.config, id) })),
    product: brandOf(settings),
  })),

  route(auth.register, async (call) => {
    demandOpenSignUp(call);
    const { user, steps } = await newAccount(call, call.body, false);
    return signUp(call, user, [isAddressFree(user.email), ...steps]);
  }),

  route(auth.login, async (call) => {
    const { email, password } = call.body;
    const proof = await tryPassword(call, email, password);
    if (!proof) throw new ApiError("unauthenticated", "The email address or the password is wrong.");
    const { user, steps } = proof;
    if (!user.suspended && needsRehash(user.passwordHash)) {
      const passwordHash = await hashPassword(password);
      steps.push(call.db.update(users).set({ passwordHash }).where(eq(users.id, user.id)));
    }
    return beginSignIn(call, user, steps);
  }),
];
