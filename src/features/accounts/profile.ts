import { eq } from "drizzle-orm";
import { account, audit } from "../../access/audit.ts";
import { commit } from "../../access/commit.ts";
import { type Route, route } from "../../access/route.ts";
import { auth, me } from "../../contract/api/accounts.ts";
import { hashPassword } from "../../platform/crypto/passwords.ts";
import { users } from "../../platform/db/schema/accounts.ts";
import { fold, only } from "../../platform/db/sql.ts";
import { confirmPassword, forgiveGuesses } from "./guessing.ts";
import { redeemLink } from "./links.ts";
import { signOutEverywhere } from "./sessions.ts";
import { presentUser, readUser } from "./users.ts";

export const profileRoutes: Route[] = [
  route(me.get, async ({ db, caller }) => presentUser(await readUser(db, caller.id))),

  route(me.update, async (call) => {
    const { db, caller, body } = call;
    const values = { name: body.name, search: fold(caller.email, body.name) };
    const update = db.update(users).set(values).where(eq(users.id, caller.id)).returning();
    const results = await commit(call, [update]);
    return presentUser(only(results(update)));
  }),

  route(auth.changePassword, async (call) => {
    const { db, caller, body } = call;
    const { steps } = await confirmPassword(call, caller.email, body.current_password);
    const passwordHash = await hashPassword(body.password);
    await commit(call, [
      ...steps,
      db.update(users).set({ passwordHash }).where(eq(users.id, caller.id)),
      ...signOutEverywhere(db, caller.id, caller.sessionId),
      audit("user.password_changed", account(caller)),
    ]);
    return { ok: true };
  }),

  route(auth.resetPassword, async (call) => {
    const { db, body } = call;
    const { user, steps } = await redeemLink(call, "reset", body.token);
    const passwordHash = await hashPassword(body.password);
    await commit(call, [
      ...steps,
      // The link came by mail, so it proves the address too.
      db.update(users).set({ passwordHash, emailVerified: true }).where(eq(users.id, user.id)),
      ...signOutEverywhere(db, user.id),
      ...forgiveGuesses(call, user.email),
      audit("user.password_reset", account(user), { actor: account(user) }),
    ]);
    return { ok: true };
  }),
];
