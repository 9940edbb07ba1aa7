// The question that a person is asked, and what their yes makes.
import type { Member, Person } from "../../../../access/callers/callers.ts";
import { type Call, type Route, route } from "../../../../access/requests/route.ts";
import { commit } from "../../../../access/writes/commit.ts";
import type { Step } from "../../../../access/writes/steps.ts";
import { consent as api, type Question } from "../../../../contract/api/consent.ts";
import { clientKind } from "../../../../contract/connected-apps.ts";
import { newToken } from "../../../../platform/crypto/tokens.ts";
import { connectionCodes } from "../../../../platform/db/schema/connection-grants.ts";
import { invalid } from "../../../../platform/http/errors.ts";
import { MINUTE_MS } from "../../../../platform/time.ts";
import { openTicket, sealTicket } from "../../../core/accounts/tickets.ts";
import { demandOwnSignIn, openConnection } from "../../../core/connections/opening.ts";
import { isConnectedClient } from "../client-authentication.ts";
import { isLoopback } from "./clients.ts";
import { documentClient, noteAllowed } from "./documents.ts";
import {
  demandListed,
  demandResource,
  knownClient,
  mayReturnUnasked,
  readWanted,
  returnAddress,
  type Wanted,
} from "./requests.ts";

/** A client may ask the person something of its own before it trades the code. */
const CODE_MS = 5 * MINUTE_MS;

export interface Asked extends Wanted {
  clientId: string;
  name: string;
}

/** Sealed between the question and the answer, so that what is allowed is what was shown. */
interface Shown {
  asked: Asked;
  redirectUri: string;
  challenge: string;
  state: string | undefined;
}

const purposeFor = ({ id }: Person): string => `consent:${id}`;

export function questionOf(call: Call, { clientId, name, scopes, audience }: Asked): Question {
  const kind = clientKind(clientId);
  const resource = audience === null ? null : demandResource(call, audience);
  return {
    client_id: clientId,
    name,
    vouched: kind === "configured",
    published_by: kind === "metadata_document" ? new URL(clientId).host : null,
    resource: resource && { url: resource.url, name: resource.name ?? call.settings.config.product.name },
    scopes: scopes.map((scope) => ({ scope, description: call.roles.get(scope)?.description ?? scope })),
  };
}

type Code = Pick<typeof connectionCodes.$inferInsert, "hash" | "redirectUri" | "challenge">;

/** The steps of a yes: a connection with the scopes that stayed ticked, which waits for its code to be traded. */
export async function allow(
  call: Call<Member>,
  { clientId, name, audience, scopes: offered }: Asked,
  scopes: string[] = offered,
  code: Code,
): Promise<{ id: string; steps: Step[] }> {
  const extra = scopes.find((scope) => !offered.includes(scope));
  if (extra !== undefined) throw invalid("scopes", `${JSON.stringify(extra)} was not asked for`);
  const { id, steps } = await openConnection(call, { clientId, name, audience, scopes, expiresAt: call.now + CODE_MS });
  return { id, steps: [...steps, call.db.insert(connectionCodes).values({ ...code, connectionId: id })] };
}

export const consentRoutes: Route[] = [
  route(api.preview, async (call) => {
    const { client_id: clientId, redirect_uri: redirectUri, code_challenge: challenge, state } = call.body;
    demandOwnSignIn(call.caller);
    if (!isConnectedClient(call, clientId)) throw invalid("client_id", "is not offered by this service");
    const wanted = readWanted(call, call.body);
    const client =
      clientKind(clientId) === "metadata_document" ? await documentClient(call, clientId) : knownClient(call, clientId);
    demandListed(client, redirectUri);
    const shown: Shown = { asked: { ...wanted, clientId, name: client.name }, redirectUri, challenge, state };
    const { protocol, hostname } = new URL(redirectUri);
    const isWeb = /^https?:$/.test(protocol);
    return {
      ...questionOf(call, shown.asked),
      // The host of a native address is only text, and could be spelled as any site's.
      returns_to: isWeb ? hostname : protocol,
      is_local: !isWeb || isLoopback(redirectUri),
      cancel_to: returnAddress(call, redirectUri, { error: "access_denied", state }),
      cancels_unasked: mayReturnUnasked(clientId, redirectUri),
      ticket: await sealTicket(call, purposeFor(call.caller), shown),
    };
  }),

  route(api.allow, async (call) => {
    demandOwnSignIn(call.caller);
    // It is not used up, so that Allow can be pressed again when its answer was lost.
    const { content } = await openTicket<Shown>(call, purposeFor(call.caller), call.body.ticket);
    const { asked, redirectUri, challenge, state } = content;
    const { value: code, hash } = newToken();
    const { steps } = await allow(call, asked, call.body.scopes, { hash, redirectUri, challenge });
    if (clientKind(asked.clientId) === "metadata_document") steps.push(noteAllowed(call, asked.clientId));
    await commit(call, steps);
    return { redirect_to: returnAddress(call, redirectUri, { code, state }) };
  }),
];
