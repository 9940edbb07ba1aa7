import { Buffer } from "node:buffer";
import { eq, ne, type SQL } from "drizzle-orm";
import type { Person } from "../../../access/callers/callers.ts";
import { type Call, type Route, route } from "../../../access/requests/route.ts";
import { account, audit, edit } from "../../../access/writes/audit.ts";
import { commit } from "../../../access/writes/commit.ts";
import { remember } from "../../../access/writes/idempotency.ts";
import { passkeys as api, type Passkey } from "../../../contract/api/passkeys.ts";
import { newId } from "../../../platform/crypto/tokens.ts";
import { ensure, exists } from "../../../platform/db/batch.ts";
import { readNewestFirst } from "../../../platform/db/paging.ts";
import { type PasskeyRow, passkeys } from "../../../platform/db/schema/sign-in-methods.ts";
import { all, noRow, only } from "../../../platform/db/sql.ts";
import { ApiError, found } from "../../../platform/http/errors.ts";
import { iso } from "../../../platform/time.ts";
import { hasRoomFor, removeMethod } from "../../core/accounts/methods.ts";
import { openTicket } from "../../core/accounts/tickets.ts";
import { securityNotice } from "../../core/notices/security.ts";
import { newChallenge, ownCredentials, purposeOf, siteOf } from "./challenges.ts";
import { passkeyUseRoutes } from "./using.ts";
import { ALGORITHMS, challengeIn, checkRegistration } from "./webauthn.ts";

function present({ id, name, verifiesUser, createdAt, lastUsedAt }: PasskeyRow): Passkey {
  const times = { created_at: iso(createdAt), last_used_at: iso(lastUsedAt) };
  return { id, name, verifies_user: verifiesUser, ...times };
}

function isOwn({ caller }: Call<Person>, id: string): SQL {
  return all(eq(passkeys.id, id), eq(passkeys.userId, caller.id));
}

export const passkeyRoutes: Route[] = [
  ...passkeyUseRoutes,

  route(api.list, ({ db, caller, query }) =>
    readNewestFirst(db, passkeys, eq(passkeys.userId, caller.id), query, present),
  ),

  route(api.beginAdding, async (call) => {
    const { caller, settings } = call;
    const rp = { id: siteOf(call).host, name: settings.config.product.name };
    const [excludeCredentials] = await Promise.all([
      ownCredentials(call),
      commit(call, [hasRoomFor(passkeys, caller.id)]),
    ]);
    return {
      ...(await newChallenge(call, "add")),
      rp,
      user: { id: Buffer.from(caller.id).toString("base64url"), name: caller.email, displayName: caller.name },
      pubKeyCredParams: ALGORITHMS.map((alg) => ({ alg, type: "public-key" as const })),
      excludeCredentials,
      authenticatorSelection: { residentKey: "required", userVerification: "preferred" } as const,
    };
  }),

  route(
    api.add,
    async (call) => {
      const { db, caller, body, now } = call;
      const site = siteOf(call);
      const ticket = await openTicket(call, purposeOf(call, "add"), challengeIn(body.credential));
      const made = await checkRegistration(site, body.credential);
      const row = {
        ...made,
        id: newId("pky"),
        userId: caller.id,
        name: body.name,
        host: site.host,
        createdAt: now,
        lastUsedAt: null,
      };
      await commit(call, [
        ...ticket.steps,
        ensure(
          noRow(passkeys, eq(passkeys.credentialId, row.credentialId)),
          () => new ApiError("conflict", "This passkey has been added already."),
        ),
        hasRoomFor(passkeys, caller.id),
        db.insert(passkeys).values(row),
        audit("user.passkey_added", account(caller), { changes: { name: { to: row.name } } }),
        ...(await securityNotice(call, caller.email, "passkey_added")),
        ...(await remember(call, { id: row.id })),
      ]);
      return present(row);
    },
    {
      replay: async (call, { id }) =>
        present(found(await call.db.select().from(passkeys).where(isOwn(call, id)).get(), "passkey")),
    },
  ),

  route(api.rename, async (call) => {
    const { name } = call.body;
    const own = isOwn(call, call.params.id);
    const update = call.db.update(passkeys).set({ name }).where(own).returning();
    const results = await commit(call, [
      exists(passkeys, own, "passkey"),
      audit("user.passkey_renamed", account(call.caller), {
        each: [passkeys, all(own, ne(passkeys.name, name))],
        changes: { name: edit(passkeys.name, name) },
      }),
      update,
    ]);
    return present(only(results(update)));
  }),

  route(api.remove, async (call) => {
    const { caller, params } = call;
    const own = isOwn(call, params.id);
    await commit(call, [
      exists(passkeys, own, "passkey"),
      audit("user.passkey_removed", account(caller), {
        each: [passkeys, own],
        changes: { name: { from: passkeys.name } },
      }),
      ...removeMethod(call, passkeys, params.id),
      ...(await securityNotice(call, caller.email, "passkey_removed")),
    ]);
    return { ok: true };
  }),
];
