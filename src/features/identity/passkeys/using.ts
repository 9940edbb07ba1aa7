import { eq, lt } from "drizzle-orm";
import type { Person } from "../../../access/callers/callers.ts";
import { type Call, type Route, route } from "../../../access/requests/route.ts";
import type { Step } from "../../../access/writes/steps.ts";
import { type Assertion, passkeys as api } from "../../../contract/api/passkeys.ts";
import type { DataOf } from "../../../contract/endpoint.ts";
import { ensure, unchanged } from "../../../platform/db/batch.ts";
import { type Opening, type UserRow, users } from "../../../platform/db/schema/accounts.ts";
import { passkeys } from "../../../platform/db/schema/sign-in-methods.ts";
import { all, anyRow } from "../../../platform/db/sql.ts";
import { ApiError } from "../../../platform/http/errors.ts";
import { beginSignIn } from "../../core/accounts/opening.ts";
import { issueProof } from "../../core/accounts/proof.ts";
import { openTicket } from "../../core/accounts/tickets.ts";
import { newChallenge, ownCredentials, purposeOf, siteOf } from "./challenges.ts";
import { challengeIn, checkAssertion } from "./webauthn.ts";

async function requestOptions(
  call: Call<Person | null>,
): Promise<Omit<DataOf<typeof api.beginSignIn>, "allowCredentials">> {
  return { rpId: siteOf(call).host, userVerification: "preferred", ...(await newChallenge(call, "use")) };
}

function copied(): ApiError {
  return new ApiError(
    "sign_in_failed",
    "This passkey's counter went back, so it may have been copied. Sign in another way.",
  );
}

async function usePasskey(
  call: Call<Person | null>,
  credential: Assertion,
): Promise<{ user: UserRow; steps: Step[]; opening: Opening }> {
  const { db, caller, now } = call;
  const site = siteOf(call);
  const ticket = await openTicket(call, purposeOf(call, "use"), challengeIn(credential));
  const held = await db
    .select({ passkey: passkeys, user: users })
    .from(passkeys)
    .innerJoin(users, eq(users.id, passkeys.userId))
    .where(all(eq(passkeys.credentialId, credential.id), caller ? eq(passkeys.userId, caller.id) : undefined))
    .get();
  if (!held) throw new ApiError("sign_in_failed", "This passkey is not known here. It may have been removed.");
  const { passkey, user } = held;
  const { counter, isVerified } = await checkAssertion(site, credential, passkey);
  const isThis = eq(passkeys.id, passkey.id);
  // A passkey that is synced between devices keeps no count.
  const isAhead = counter === 0 ? eq(passkeys.counter, 0) : lt(passkeys.counter, counter);
  const steps = [
    ...ticket.steps,
    unchanged(anyRow(passkeys, isThis)),
    ensure(anyRow(passkeys, all(isThis, isAhead)), copied),
    db.update(passkeys).set({ counter, lastUsedAt: now }).where(isThis),
  ];
  // Whoever finds a key that had no PIN can give it one.
  const session = { openedWithId: passkey.id, hasTwoFactors: isVerified && passkey.verifiesUser };
  return { user, steps, opening: { method: "passkey", session } };
}

export const passkeyUseRoutes: Route[] = [
  route(api.beginSignIn, async (call) => ({ ...(await requestOptions(call)), allowCredentials: [] })),

  route(api.signIn, async (call) => {
    const { user, steps, opening } = await usePasskey(call, call.body.credential);
    return beginSignIn(call, user, steps, opening);
  }),

  route(api.beginProof, async (call) => ({
    ...(await requestOptions(call)),
    allowCredentials: await ownCredentials(call),
  })),

  route(api.prove, async (call) => {
    const { steps, opening } = await usePasskey(call, call.body.credential);
    const { hasTwoFactors, openedWithId } = opening.session;
    return issueProof(call, steps, (hasTwoFactors && openedWithId) || undefined);
  }),
];
