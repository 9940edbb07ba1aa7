// A sign-in at a workspace's provider, and whom the provider may be believed about.
import { sql } from "drizzle-orm";
import type { Member } from "../../../access/callers/callers.ts";
import type { Call } from "../../../access/requests/route.ts";
import type { Step } from "../../../access/writes/steps.ts";
import type { ProviderCallback } from "../../../contract/api/identities.ts";
import type { SentClaims, SsoDeparture } from "../../../contract/api/sso.ts";
import type { ClientAuthMethod } from "../../../contract/providers.ts";
import { ensure, unchanged } from "../../../platform/db/batch.ts";
import type { SsoConnectionRow } from "../../../platform/db/schema/sso.ts";
import { domainOf } from "../../../platform/email-addresses.ts";
import { type AuthRequest, signInFailed } from "../../../platform/federation/provider-calls.ts";
import { ApiError } from "../../../platform/http/errors.ts";
import { askOnce, newFlow, openFlow } from "../../core/accounts/flows.ts";
import { openTicket } from "../../core/accounts/tickets.ts";
import { mapsGroups, readMappedGroups } from "../../core/membership/mapped-roles.ts";
import { ownsAddress, readVerifiedDomains } from "../domains/records.ts";
import { isAsRead, readConnection } from "./connection.ts";
import { type Employee, groupsUntold } from "./employee.ts";
import { askOpenId, judgeOpenId, openIdClient } from "./openid-answer.ts";
import { beginSaml } from "./saml-client.ts";
import { listClaims } from "./sent-claims.ts";

/** Begins a test's state, which is all that the SAML reply address learns of a flow. */
export const TEST_MARK = "test_";

/** What the SAML reply address hands to the page, sealed. */
export type SamlOutcome = { state?: string; sent?: SentClaims } & (
  | { isOld: boolean; endsAtMs?: number; person: Employee; moreGroups?: number }
  | { problem: string; cause?: unknown }
);

interface About {
  id: string;
  workspaceId: string;
  /** The provider's `groups` scope was left out, as no group was mapped. */
  skipsGroups?: boolean;
}

/** The owner's test, or anyone's sign-in. */
type FlowCall = Call<Member | null>;

function purposeOf({ caller }: FlowCall): string {
  return caller ? `sso test ${caller.workspaceId} ${caller.sessionId}` : "sso";
}

export function outcomePurpose({ id, version }: SsoConnectionRow): string {
  return `saml ${id} ${version}`;
}

export async function startSsoFlow(
  call: FlowCall,
  connection: SsoConnectionRow,
  { isFresh, email }: { isFresh: boolean; email?: string },
): Promise<SsoDeparture> {
  const { id, workspaceId, extraScopes } = connection;
  const asked = { page: `sso/${workspaceId}`, isFresh, mark: call.caller ? TEST_MARK : "" };
  const begin = (skipsGroups?: boolean): ReturnType<typeof newFlow> =>
    newFlow<About>(call, purposeOf(call), { id, workspaceId, skipsGroups }, asked);
  if (connection.type === "saml") {
    const { flow, attempt } = await begin();
    const url = await beginSaml(call, connection, attempt);
    return { flow, url, provider_host: new URL(connection.entryUrl ?? url).host };
  }
  const { beginOpenId, offersScope } = await import("../../../platform/federation/openid.ts");
  const client = await openIdClient(call, connection);
  // A provider may list a scope that it refuses to this client, so it is asked for only when it is needed.
  const mayAsk =
    connection.asksForGroups && !extraScopes.includes("groups") && (await offersScope(call.settings, client, "groups"));
  const asks = mayAsk && (await readMappedGroups(call.db, workspaceId)).length > 0;
  const { flow, attempt } = await begin(mayAsk && !asks);
  const scoped = asks ? { ...client, extraScopes: [...extraScopes, "groups"] } : client;
  const url = await beginOpenId(call.settings, scoped, attempt, email);
  return { flow, url, provider_host: new URL(url).host };
}

type Asserted = Pick<SsoAnswer, "person" | "isFresh" | "endsAtMs" | "sent" | "moreGroups" | "authMethod">;
interface Answered {
  connection: SsoConnectionRow;
  attempt: AuthRequest;
  url: string;
}

async function fromOpenId(
  call: FlowCall,
  { connection, attempt, url }: Answered,
  about: About,
  mapped: string[],
): Promise<Asserted> {
  const isTest = call.caller !== null;
  const told = await askOnce(call, () => askOpenId(call, connection, attempt, url, isTest));
  const sent = isTest ? listClaims(told.allClaims) : undefined;
  try {
    const person = judgeOpenId(connection, told, mapped, about.skipsGroups ?? false);
    return { person, isFresh: attempt.isFresh && told.isRecent === true, sent, authMethod: told.authMethod };
  } catch (error) {
    throw error instanceof ApiError ? new ApiError(error.code, error.message, sent ?? error.details) : error;
  }
}

async function fromSaml(call: Call, { connection, attempt, url }: Answered): Promise<Asserted> {
  const sealedOutcome = URL.parse(url)?.hash.slice(1) ?? "";
  const { content } = await openTicket<SamlOutcome>(call, outcomePurpose(connection), sealedOutcome);
  const isOwn = content.state === attempt.state;
  if ("problem" in content) {
    const { problem, cause, sent } = content;
    throw signInFailed(problem, (isOwn && sent) || (cause ? { cause } : undefined));
  }
  if (!isOwn) throw signInFailed("This answer belongs to another sign-in. Start again.");
  const { person, isOld, endsAtMs, sent, moreGroups } = content;
  // Not a refusal: the dashboard sends ForceAuthn after every sign-out, and some providers ignore it.
  return { person, isFresh: attempt.isFresh && !isOld, endsAtMs, sent, moreGroups };
}

export interface SsoAnswer {
  connection: SsoConnectionRow;
  person: Employee;
  /** These three are for a test to show. */
  sent?: SentClaims;
  moreGroups?: number;
  authMethod?: ClientAuthMethod;
  /** The workspace's verified ones. */
  domains: string[];
  isFresh: boolean;
  /** When the provider wants the session to end, if it says. */
  endsAtMs?: number;
  /** They use the flow up, and hold the commit to this provider and to the person's domain. */
  steps: Step[];
}

export async function finishSsoFlow(call: FlowCall, { flow, callback_url: url }: ProviderCallback): Promise<SsoAnswer> {
  const { db } = call;
  const { about, attempt, steps } = await openFlow<About>(call, purposeOf(call), flow);
  const { workspaceId } = about;
  const [connection, domains, mapped] = await Promise.all([
    readConnection(db, workspaceId),
    readVerifiedDomains(db, workspaceId),
    readMappedGroups(db, workspaceId),
  ]);
  if (connection?.id !== about.id) throw signInFailed("The workspace's provider has changed. Start again.");
  const answered = { connection, attempt, url };
  const asserted = await (connection.type === "saml"
    ? fromSaml(call, answered)
    : fromOpenId(call, answered, about, mapped));
  const { person, sent } = asserted;
  if (!domains.includes(domainOf(person.email)))
    throw signInFailed(
      `The provider sent ${person.email}, and this workspace has not verified ${domainOf(person.email)}.`,
      sent,
    );
  const preconditions = [unchanged(isAsRead(connection)), unchanged(ownsAddress(workspaceId, person.email))];
  return { ...asserted, connection, domains, steps: [...steps, ...preconditions] };
}

/** No role is decided by groups that could not be learnt. */
export function demandGroups({ connection, person, sent }: SsoAnswer): Step[] {
  const needsNone = sql`not ${mapsGroups(connection.workspaceId)}`;
  return person.hasUntoldGroups ? [ensure(needsNone, () => groupsUntold(person, sent))] : [];
}
