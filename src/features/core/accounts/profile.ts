import { eq } from "drizzle-orm";
import { type Route, route } from "../../../access/requests/route.ts";
import { account, audit } from "../../../access/writes/audit.ts";
import { commit } from "../../../access/writes/commit.ts";
import { auth, me } from "../../../contract/api/accounts.ts";
import { hashPassword } from "../../../platform/crypto/passwords.ts";
import { users } from "../../../platform/db/schema/accounts.ts";
import { addressKey } from "../../../platform/email-addresses.ts";
import { invalid } from "../../../platform/http/errors.ts";
import { offeredLocale } from "../../../platform/http/locales.ts";
import { securityNotice } from "../notices/security.ts";
import { setPassword } from "./guessing.ts";
import { signOutElsewhere } from "./sessions.ts";
import { presentUser, readUser, rename } from "./users.ts";

export const profileRoutes: Route[] = [
  route(me.get, async ({ db, caller }) => presentUser(await readUser(db, caller.id), caller)),

  route(me.update, async (call) => {
    const { db, caller, body } = call;
    const user = await readUser(db, caller.id);
    const { name = user.name, email = user.email } = body;
    if (addressKey(email) !== addressKey(user.email))
      throw invalid("email", "is changed with POST /me/email, which mails the new address a link");
    const renamed = audit("user.renamed", account(user), { changes: { name: { from: user.name, to: name } } });
    // Sending back what was read must work, though that language is no longer offered.
    const { locale: given = user.locale } = body;
    const locale = given === user.locale ? given : offeredLocale(call, given);
    await commit(call, [
      ...rename(db, user, { name }),
      ...(name === user.name ? [] : [renamed]),
      ...(locale === user.locale ? [] : [db.update(users).set({ locale }).where(eq(users.id, user.id))]),
    ]);
    return presentUser({ ...user, name, locale });
  }),

  route(auth.changePassword, async (call) => {
    const { caller, body } = call;
    const passwordHash = await hashPassword(body.password);
    await commit(call, [
      ...setPassword(call, caller, passwordHash),
      ...signOutElsewhere(call),
      ...(await securityNotice(call, caller.email, "password_changed")),
      audit("user.password_changed", account(caller)),
    ]);
    return { ok: true };
  }),
];
