import { Buffer } from "node:buffer";
import { html } from "hono/html";
import * as z from "zod";
import type { Format } from "../../../access/requests/format.ts";
import { pageFormat, wordsForPage } from "../../../access/requests/page-format.ts";
import { type Call, type Route, route } from "../../../access/requests/route.ts";
import { endpoint } from "../../../contract/endpoint.ts";
import { jsonBytes } from "../../../contract/fields.ts";
import type { SsoConnectionRow } from "../../../platform/db/schema/sso.ts";
import type { SamlAnswer } from "../../../platform/federation/saml.ts";
import type { SamlAttempt } from "../../../platform/federation/saml-request.ts";
import { CIPHERS, KEY_TRANSPORTS } from "../../../platform/federation/xml-ciphers.ts";
import { ApiError, found } from "../../../platform/http/errors.ts";
import { sendText } from "../../../platform/http/replies.ts";
import { openTicket, sealTicket } from "../../core/accounts/tickets.ts";
import { readMappedGroups } from "../../core/membership/mapped-roles.ts";
import { addressesOf, readConnection } from "./connection.ts";
import { readEmployee } from "./employee.ts";
import { outcomePurpose, type SamlOutcome, TEST_MARK } from "./flow.ts";
import { requestPurpose, samlClient } from "./saml-client.ts";
import { type PostedRequest, sendRequestPage } from "./saml-request-page.ts";
import { fitting, listClaims } from "./sent-claims.ts";

const PAGE = pageFormat("/saml", ({ t }) => t("This sign-in cannot go on"));
/** Whatever else the provider posts, such as RelayState, is not even looked at. */
const ANSWER: Format = {
  ...PAGE,
  parse: (bytes) => ({
    SAMLResponse: new URLSearchParams(Buffer.from(bytes).toString()).get("SAMLResponse") || undefined,
  }),
};
const FORM: Format = {
  ...PAGE,
  send: async (reply, request, _, incoming) =>
    sendRequestPage(reply, await wordsForPage(incoming), request as PostedRequest),
};
const XML: Format = {
  ...PAGE,
  send(reply, text) {
    reply.headers["content-type"] = "application/samlmetadata+xml";
    return sendText(reply, String(text));
  },
};

/** The outcome travels in an address. Of a great many groups it keeps the mapped ones first, and a test's claims get the rest. */
const MAX_OUTCOME_BYTES = 11_000;
const MAX_GROUP_BYTES = 3000;

function problemOf(error: unknown): SamlOutcome {
  if (error instanceof ApiError) return { problem: error.message, cause: error.details?.cause };
  throw error;
}

function outcomeOf(
  connection: SsoConnectionRow,
  { claims, isOld, endsAtMs, whyUnread }: SamlAnswer,
  mapped: string[],
): SamlOutcome {
  try {
    const person = readEmployee(connection, claims, mapped, whyUnread);
    const deciding = mapped.filter((group) => person.groups.includes(group));
    const kept = new Set(fitting([...new Set([...deciding, ...person.groups])], MAX_GROUP_BYTES));
    const groups = person.groups.filter((group) => kept.has(group));
    return { isOld, endsAtMs, person: { ...person, groups }, moreGroups: person.groups.length - groups.length };
  } catch (error) {
    return problemOf(error);
  }
}

async function judge(call: Call, connection: SsoConnectionRow, response: string): Promise<SamlOutcome | undefined> {
  const { readAssertion } = await import("../../../platform/federation/saml.ts");
  const asserted = await readAssertion(await samlClient(call, connection), response, call.now);
  if (!asserted) return undefined;
  const { state, claims } = asserted;
  const mapped = await readMappedGroups(call.db, connection.workspaceId);
  const outcome = { ...outcomeOf(connection, asserted, mapped), state: state.slice(0, 100) };
  if (!state.startsWith(TEST_MARK)) return outcome;
  return { ...outcome, sent: listClaims(claims, MAX_OUTCOME_BYTES - jsonBytes(outcome)) };
}

async function readSaml({ db }: Call, workspaceId: string): Promise<SsoConnectionRow> {
  const stored = await readConnection(db, workspaceId);
  return found(stored?.type === "saml" ? stored : undefined, "workspace with a SAML provider");
}

/** A key is shown only for a use that the owner has turned on, since some providers take up whatever they find. */
function describeUs(call: Call, workspaceId: string, row: SsoConnectionRow | undefined): string {
  const { entity_id: entityId, acs_url: acsUrl } = addressesOf(call, workspaceId);
  const key = (use: string, algorithms: string[] = []): ReturnType<typeof html> => html`
    <KeyDescriptor use="${use}">
      <KeyInfo xmlns="http://www.w3.org/2000/09/xmldsig#"><X509Data><X509Certificate>${row?.ownCertificate}</X509Certificate></X509Data></KeyInfo>
      ${algorithms.map((algorithm) => html`<EncryptionMethod Algorithm="${algorithm}"/>`)}
    </KeyDescriptor>`;
  const signs = row?.signsRequests && html` AuthnRequestsSigned="true"`;
  const keys = [
    row?.signsRequests && key("signing"),
    row?.decryptsAssertions && key("encryption", [...CIPHERS, ...KEY_TRANSPORTS]),
  ];
  return String(html`<EntityDescriptor xmlns="urn:oasis:names:tc:SAML:2.0:metadata" entityID="${entityId}">
  <SPSSODescriptor protocolSupportEnumeration="urn:oasis:names:tc:SAML:2.0:protocol" WantAssertionsSigned="true"${signs}>${keys}
    <AssertionConsumerService index="0" Binding="urn:oasis:names:tc:SAML:2.0:bindings:HTTP-POST" Location="${acsUrl}"/>
  </SPSSODescriptor>
</EntityDescriptor>`);
}

export const samlRoutes: Route[] = [
  route(
    endpoint({
      method: "POST",
      path: "/:id/acs",
      summary: "Take a provider's answer, and hand what it says to the tab that asked",
      access: "public",
      body: z.object({ SAMLResponse: z.string().max(1_000_000) }),
      data: z.string(),
      effect: "reads",
    }),
    async (call) => {
      const connection = await readSaml(call, call.params.id);
      const outcome = await judge(call, connection, call.body.SAMLResponse).catch(problemOf);
      const { redirect_uri: callback, sign_in_url: start } = addressesOf(call, connection.workspaceId);
      // An answer that no browser asked for could be anyone's, replayed or planted, so it only starts a sign-in.
      return outcome ? `${callback}#${await sealTicket(call, outcomePurpose(connection), outcome)}` : start;
    },
    { format: ANSWER },
  ),

  route(
    endpoint({
      method: "GET",
      path: "/:id/request",
      summary: "Post a request to a provider that takes no redirect",
      access: "public",
      query: z.object({ ticket: z.string().max(1000) }),
      data: z.custom<PostedRequest>(),
    }),
    async (call) => {
      const connection = await readSaml(call, call.params.id);
      const { content } = await openTicket<SamlAttempt>(call, requestPurpose(connection), call.query.ticket);
      const { postedRequest } = await import("../../../platform/federation/saml-request.ts");
      const client = await samlClient(call, connection);
      return {
        config: call.settings.config,
        url: client.entryUrl,
        request: postedRequest(client, content, call.now),
        isFromOurPage: call.request.headers.get("sec-fetch-site") === "same-origin",
      };
    },
    { format: FORM },
  ),

  route(
    endpoint({
      method: "GET",
      path: "/:id/metadata",
      summary: "Describe us to a provider",
      access: "public",
      data: z.string(),
    }),
    async (call) => {
      const id = found(/^ws_\w{1,64}$/.exec(call.params.id)?.[0], "workspace");
      return describeUs(call, id, await readConnection(call.db, id));
    },
    { format: XML },
  ),
];
