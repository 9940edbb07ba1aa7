// Whose account a provider's answer opens. In order: the one that the identity is linked to, the one that has its
// address, or a new one.
import { eq, sql } from "drizzle-orm";
import { type Call, type Route, route } from "../../../access/requests/route.ts";
import type { Step } from "../../../access/writes/steps.ts";
import { identities as api } from "../../../contract/api/identities.ts";
import type { DataOf } from "../../../contract/endpoint.ts";
import { providerName } from "../../../contract/providers.ts";
import { newId } from "../../../platform/crypto/tokens.ts";
import { ensure, unchanged } from "../../../platform/db/batch.ts";
import { type ExternalIdentity, type Opening, type UserRow, users } from "../../../platform/db/schema/accounts.ts";
import { identities, unlinked } from "../../../platform/db/schema/sign-in-methods.ts";
import { all, anyRow, noRow } from "../../../platform/db/sql.ts";
import { addressKey, isAccountOf, isAnyAddressOf } from "../../../platform/email-addresses.ts";
import { ApiError } from "../../../platform/http/errors.ts";
import { askToProve, identityRow, isIdentity, storeIdentity, wasUnlinked } from "../../core/accounts/identities.ts";
import { beginSignIn, demandOpenSignUp, signUp } from "../../core/accounts/opening.ts";
import { restsOnPasskeys } from "../../core/accounts/second-factor.ts";
import { openSession } from "../../core/accounts/sessions.ts";
import { isProved, nameFrom, newAccount } from "../../core/accounts/users.ts";
import { join, provesAddress } from "../../teams/invitations/joining.ts";
import { type OpenInvitation, openLink } from "../../teams/invitations/links.ts";
import { finishProviderFlow, type Profile, startProviderFlow } from "./flow.ts";

type Answer = Promise<DataOf<typeof api.signIn>>;

export async function useIdentity(
  { db, now }: Call,
  external: ExternalIdentity,
): Promise<{ id: string; user: UserRow; steps: Step[] } | undefined> {
  const held = await db
    .select({ id: identities.id, user: users })
    .from(identities)
    .innerJoin(users, eq(users.id, identities.userId))
    .where(isIdentity(external))
    .get();
  if (!held) return undefined;
  const isThis = eq(identities.id, held.id);
  const used = db.update(identities).set({ lastUsedAt: now, provider: external.provider }).where(isThis);
  return { ...held, steps: [unchanged(anyRow(identities, isThis)), used] };
}

interface Holder {
  user: UserRow;
  /** The identity was unlinked from it once, or it has a second factor that this sign-in would not ask for. */
  mustBeAsked: boolean;
}

function openingOf({ provider, isFresh }: Profile, openedWithId: string): Opening {
  return { method: provider, session: { openedWithId, isPassedOn: !isFresh } };
}

function vouchesFor({ email, isVerified }: Profile, address: string): boolean {
  return isVerified && email !== null && addressKey(email) === addressKey(address);
}

async function meetAccount(call: Call, profile: Profile, { user, mustBeAsked }: Holder, steps: Step[]): Answer {
  const { provider, issuer, subject, email } = profile;
  const external = { provider, issuer, subject, email };
  // Unverified here, the account may be a squatter's. Unverified there, the visitor may be.
  if (!isProved(user) || mustBeAsked || !vouchesFor(profile, user.email)) return askToProve(call, user, external);
  return beginSignIn(call, user, steps, { ...openingOf(profile, newId("idn")), joins: external });
}

/** Its address may not be that account's. A second account would take the identity, so that it could not be linked again. */
function wasNeverUnlinked({ settings }: Call, { provider, issuer, subject }: Profile): Step {
  const message = `This ${providerName(settings.config, provider)} account was unlinked from an account here. To link it again, sign in another way and open your account page.`;
  return ensure(
    noRow(unlinked, all(eq(unlinked.issuer, issuer), eq(unlinked.subject, subject))),
    () => new ApiError("conflict", message, { reason: "unlinked", provider }),
  );
}

async function makeAccount(call: Call, profile: Profile, email: string, proof: Step[], open?: OpenInvitation): Answer {
  if (!open) demandOpenSignUp(call);
  const isVerified = vouchesFor(profile, email) || (open !== undefined && provesAddress(open));
  const made = await newAccount(call, { email, name: profile.name ?? nameFrom(email) }, isVerified);
  const { user } = made;
  const identity = identityRow(call, newId("idn"), user.id, profile);
  const isFree = unchanged(noRow(users, isAnyAddressOf(users.email, [email])));
  const steps = [...proof, isFree, ...made.steps, ...storeIdentity(call, user, identity)];
  const opening = openingOf(profile, identity.id);
  if (!open) return signUp(call, user, steps, opening);
  const session = openSession(call, user, opening.session);
  const { workspace_id } = await join(call, open, { user, steps: [...steps, ...session.steps] });
  return { ...(await session.issue()), workspace_id };
}

export const providerSignInRoutes: Route[] = [
  route(api.beginSignIn, (call) => startProviderFlow(call, "sign_in", call.body.provider, call.body.fresh)),

  route(api.signIn, async (call) => {
    const { db, body } = call;
    const { profile, steps } = await finishProviderFlow(call, "sign_in", body);
    const known = await useIdentity(call, profile);
    if (known) return beginSignIn(call, known.user, [...steps, ...known.steps], openingOf(profile, known.id));
    // Whoever holds an invitation's link may make its account, with this identity as with any password.
    const open = body.invitation_token === undefined ? undefined : await openLink(call, body.invitation_token);
    const email = open?.invitation.email ?? profile.email;
    if (email === null) {
      const name = providerName(call.settings.config, profile.provider);
      const { code = "sign_in_failed", message = "Sign in another way, then link it on your account page." } =
        profile.addressProblem ?? {};
      throw new ApiError(code, `${name} gave no email address. ${message}`);
    }
    const proof = [...steps, unchanged(noRow(identities, isIdentity(profile)))];
    const mustBeAsked = sql`${wasUnlinked(sql`users.id`, profile)} or ${restsOnPasskeys(call)}`.mapWith(Boolean);
    const holder = await db.select({ user: users, mustBeAsked }).from(users).where(isAccountOf(email)).get();
    if (holder) return meetAccount(call, profile, holder, proof);
    const isMeant = open || body.new_account ? [] : [wasNeverUnlinked(call, profile)];
    return makeAccount(call, profile, email, [...proof, ...isMeant], open);
  }),
];
