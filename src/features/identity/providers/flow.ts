// The configured providers, and how far each one's word for an address is taken.
import type { Person } from "../../../access/callers/callers.ts";
import type { Call } from "../../../access/requests/route.ts";
import type { Step } from "../../../access/writes/steps.ts";
import type { ProviderCallback, ProviderRedirect } from "../../../contract/api/identities.ts";
import { findProvider } from "../../../contract/providers.ts";
import type { ExternalIdentity } from "../../../platform/db/schema/accounts.ts";
import { type Claims, isTrue, readClaims } from "../../../platform/federation/claims.ts";
import { beginGitHub, finishGitHub, GITHUB } from "../../../platform/federation/github.ts";
import type { OpenIdClient } from "../../../platform/federation/openid.ts";
import { type AuthRequest, signInFailed } from "../../../platform/federation/provider-calls.ts";
import { type ApiError, invalid } from "../../../platform/http/errors.ts";
import { askOnce, newFlow, openFlow } from "../../core/accounts/flows.ts";

type Intent = "sign_in" | "link" | "prove";

export interface Profile extends ExternalIdentity {
  name?: string;
  isVerified: boolean;
  /** The provider was asked not to rely on a session that it had, and has shown that it did not. */
  isFresh: boolean;
  /** Why the provider could not be asked for the address. */
  addressProblem?: ApiError;
}

function clientOf({ settings }: Call, id: string): OpenIdClient {
  const provider = findProvider(settings.config, id);
  if (!provider) throw invalid("provider", "is not one of the configured providers; GET /auth/options lists them");
  const { issuer, tenant = "common", token_endpoint_auth_method: authMethod } = provider;
  const client = { clientId: provider.client_id, clientSecret: settings.providerSecrets[id] ?? "", authMethod };
  if (id === "github") return { ...client, issuer: issuer?.replace(/\/$/, "") ?? GITHUB };
  if (id === "google")
    return {
      ...client,
      issuer: issuer ?? "https://accounts.google.com",
      neverAsksAgain: true,
      offersChoice: true,
    };
  if (id !== "microsoft") return { ...client, issuer: issuer ?? "" };
  return {
    ...client,
    issuer: issuer ?? `https://login.microsoftonline.com/${tenant}/v2.0`,
    hasTenants: true,
    offersChoice: true,
  };
}

function provesAddress(id: string, claims: Record<string, unknown>, email: string): boolean {
  // Anyone with a tenant can type any address into Microsoft's claim.
  if (id === "microsoft") return isTrue(claims.xms_edov);
  // Google checked an address that it does not host only once, and it may have changed hands since.
  const isCurrent = id !== "google" || email.endsWith("@gmail.com") || Boolean(claims.hd);
  return isCurrent && isTrue(claims.email_verified);
}

function purposeOf({ caller }: Call<Person | null>, intent: Intent): string {
  return `${intent} ${caller?.sessionId ?? ""}`;
}

export async function startProviderFlow(
  call: Call<Person | null>,
  intent: Intent,
  id: string,
  isFresh = false,
): Promise<ProviderRedirect> {
  const client = clientOf(call, id);
  const { flow, attempt } = await newFlow(call, purposeOf(call, intent), id, {
    page: id,
    isFresh,
    asksWhich: intent === "link",
  });
  if (id === "github") return { flow, url: beginGitHub(client, attempt) };
  const { beginOpenId } = await import("../../../platform/federation/openid.ts");
  return { flow, url: await beginOpenId(call.settings, client, attempt) };
}

interface Told {
  issuer: string;
  claims: Claims;
  problem?: ApiError;
  isRecent?: boolean;
}

async function askAbout(
  { settings }: Call,
  id: string,
  client: OpenIdClient,
  attempt: AuthRequest,
  url: string,
): Promise<Told> {
  if (id === "github") return { ...(await finishGitHub(settings, client, attempt, url)), issuer: client.issuer };
  const { finishOpenId, lacksAddress } = await import("../../../platform/federation/openid.ts");
  const answer = await finishOpenId(settings, client, attempt, url);
  return lacksAddress(answer.claims) && !client.hasTenants ? { ...answer, ...(await answer.withUserInfo()) } : answer;
}

async function readProfile(
  call: Call,
  intent: Intent,
  id: string,
  attempt: AuthRequest,
  url: string,
): Promise<Profile> {
  const client = clientOf(call, id);
  const { issuer, claims, problem: addressProblem, isRecent } = await askAbout(call, id, client, attempt, url);
  // A sign-in goes on, and only does not count as fresh.
  if (intent === "prove" && isRecent === false && !client.neverAsksAgain)
    throw signInFailed("The provider did not ask you to sign in again.");
  const person = readClaims(claims);
  const isVerified = person.email !== null && provesAddress(id, claims, person.email);
  return { ...person, provider: id, issuer, isVerified, isFresh: attempt.isFresh && isRecent === true, addressProblem };
}

/** Who came back, with the steps that use the flow up. */
export async function finishProviderFlow(
  call: Call<Person | null>,
  intent: Intent,
  given: ProviderCallback,
): Promise<{ profile: Profile; steps: Step[] }> {
  const { about: id, attempt, steps } = await openFlow<string>(call, purposeOf(call, intent), given.flow);
  return { profile: await askOnce(call, () => readProfile(call, intent, id, attempt, given.callback_url)), steps };
}
