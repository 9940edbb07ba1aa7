import { eq, gte, isNull, not, type SQL } from "drizzle-orm";
import type { Person } from "../../../access/callers/callers.ts";
import { type Call, type CallTo, type Route, route } from "../../../access/requests/route.ts";
import { account, audit } from "../../../access/writes/audit.ts";
import { commit } from "../../../access/writes/commit.ts";
import { remember } from "../../../access/writes/idempotency.ts";
import type { Step } from "../../../access/writes/steps.ts";
import { identities as api, type Identity, providerCallback } from "../../../contract/api/identities.ts";
import { providerName } from "../../../contract/providers.ts";
import { newId } from "../../../platform/crypto/tokens.ts";
import { ensure, exists } from "../../../platform/db/batch.ts";
import { readNewestFirst } from "../../../platform/db/paging.ts";
import { type ExternalIdentity, sessions } from "../../../platform/db/schema/accounts.ts";
import { type IdentityRow, identities } from "../../../platform/db/schema/sign-in-methods.ts";
import { all, anyRow } from "../../../platform/db/sql.ts";
import { signInFailed } from "../../../platform/federation/provider-calls.ts";
import { ApiError, found } from "../../../platform/http/errors.ts";
import { validate } from "../../../platform/http/input.ts";
import { iso } from "../../../platform/time.ts";
import { identityRow, linkIdentity, linkPurpose } from "../../core/accounts/identities.ts";
import { hasPasswordOrPasskey, hasRoomFor, isMethodOf, removeMethod } from "../../core/accounts/methods.ts";
import { issueProof } from "../../core/accounts/proof.ts";
import { openTicket, sealTicket, ticketGone } from "../../core/accounts/tickets.ts";
import { securityNotice } from "../../core/notices/security.ts";
import { finishProviderFlow, startProviderFlow } from "./flow.ts";
import { providerSignInRoutes, useIdentity } from "./sign-in.ts";

function present({ settings }: Call, { id, provider, email, createdAt, lastUsedAt }: IdentityRow): Identity {
  const times = { created_at: iso(createdAt), last_used_at: iso(lastUsedAt) };
  return { id, provider, provider_name: providerName(settings.config, provider), email, ...times };
}

function isOwn({ caller }: Call<Person>, id: string): SQL {
  return all(eq(identities.id, id), isMethodOf(identities, caller.id));
}

/** What a link token holds. With a session, that session has given its proof and chosen this identity. */
type Offer = ExternalIdentity & { name?: string; sessionId?: string };

/** For a link token that a sign-in gave, the fresh proof is a later sign-in to the account. */
function hasSignedInSince({ caller }: Call<Person>, sinceMs: number): Step {
  const isSince = all(
    eq(sessions.id, caller.sessionId),
    isNull(sessions.parentId),
    eq(sessions.isPassedOn, false),
    gte(sessions.createdAt, sinceMs),
  );
  const message = "Sign in again to link this provider, or link it on your account page.";
  return ensure(anyRow(sessions, isSince), () => new ApiError("sign_in_again", message));
}

async function toLink(call: CallTo<typeof api.link>): Promise<{ profile: ExternalIdentity; steps: Step[] }> {
  const { body, caller } = call;
  if (body.link_token === undefined) return finishProviderFlow(call, "link", validate(providerCallback, body));
  const { content, issuedAtMs, steps } = await openTicket<Offer>(call, linkPurpose(caller.id), body.link_token);
  if (content.sessionId && content.sessionId !== caller.sessionId) throw ticketGone();
  const isProved = content.sessionId !== undefined || body.proof !== undefined;
  return { profile: content, steps: [...(isProved ? [] : [hasSignedInSince(call, issuedAtMs)]), ...steps] };
}

/** A provider trades its code once, so its answer is exchanged for a link token. */
async function linkTokenFor(call: CallTo<typeof api.previewLink>): Promise<string> {
  const { id, sessionId } = call.caller;
  const { profile, steps } = await finishProviderFlow(call, "link", validate(providerCallback, call.body));
  await commit(call, steps);
  return sealTicket(call, linkPurpose(id), { ...profile, sessionId } satisfies Offer);
}

/**
 * A visit with no evidence of a fresh sign-in stops a stolen token, but not someone at an open browser. So it serves
 * only an account that has nothing better to give.
 */
function hasNoBetterProof({ settings, caller }: Call<Person>, provider: string): Step {
  const message = `${providerName(settings.config, provider)} did not show that it asked you to sign in again. Confirm with your password or a passkey.`;
  return ensure(not(hasPasswordOrPasskey(settings, caller.id)), () => signInFailed(message));
}

export const providerRoutes: Route[] = [
  ...providerSignInRoutes,

  route(api.list, (call) =>
    readNewestFirst(call.db, identities, isMethodOf(identities, call.caller.id), call.query, (row) =>
      present(call, row),
    ),
  ),

  route(api.beginLinking, async (call) => {
    const providerRedirect = await startProviderFlow(call, "link", call.body.provider);
    await commit(call, [hasRoomFor(identities, call.caller.id)]);
    return providerRedirect;
  }),

  route(api.previewLink, async (call) => {
    const token = call.body.link_token ?? (await linkTokenFor(call));
    const {
      provider,
      email,
      name = null,
    } = (await openTicket<Offer>(call, linkPurpose(call.caller.id), token)).content;
    return { provider, provider_name: providerName(call.settings.config, provider), email, name, link_token: token };
  }),

  route(
    api.link,
    async (call) => {
      const { profile, steps } = await toLink(call);
      const row = identityRow(call, newId("idn"), call.caller.id, profile);
      await commit(call, [
        ...steps,
        ...(await linkIdentity(call, call.caller, row)),
        ...(await remember(call, { id: row.id })),
      ]);
      return present(call, row);
    },
    {
      replay: async (call, { id }) =>
        present(call, found(await call.db.select().from(identities).where(isOwn(call, id)).get(), "linked provider")),
    },
  ),

  route(api.unlink, async (call) => {
    const { caller, params } = call;
    const own = isOwn(call, params.id);
    const changes = { provider: { from: identities.provider } };
    await commit(call, [
      exists(identities, own, "linked provider"),
      audit("user.identity_unlinked", account(caller), { each: [identities, own], changes }),
      ...removeMethod(call, identities, params.id),
      ...(await securityNotice(call, caller.email, "identity_unlinked")),
    ]);
    return { ok: true };
  }),

  route(api.beginProof, (call) => startProviderFlow(call, "prove", call.body.provider, true)),

  route(api.prove, async (call) => {
    const { profile, steps } = await finishProviderFlow(call, "prove", call.body);
    const known = await useIdentity(call, profile);
    if (known?.user.id !== call.caller.id)
      throw new ApiError("wrong_account", "That account is not linked to yours. Try again with the one that is.");
    const unlessBetter = profile.isFresh ? [] : [hasNoBetterProof(call, profile.provider)];
    return issueProof(call, [...unlessBetter, ...steps, ...known.steps]);
  }),
];
