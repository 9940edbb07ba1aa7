// The backend's two ways to ask: about any member, and on behalf of an end client.
import { findMember } from "../../../access/callers/members.ts";
import type { Incoming } from "../../../access/requests/incoming.ts";
import { type Call, type Route, route } from "../../../access/requests/route.ts";
import { answer } from "../../../access/requests/serve.ts";
import { backend } from "../../../contract/api/backend.ts";
import { admin } from "../../../contract/api/backoffice.ts";
import type { EndClient } from "../../../contract/api/end-clients.ts";
import { ABOUT_CLIENT_HEADER, BOOKMARK_HEADER } from "../../../contract/endpoint.ts";
import { queryOf } from "../../../contract/requests.ts";
import { credentialHeaders } from "../../../contract/rpc.ts";
import { newReply } from "../../../platform/http/replies.ts";
import { decisionFor, isRefusal } from "./decision.ts";
import { authorize, authorizeBatch } from "./routes.ts";

/** What the end client would get from `asked`. It is sent the rest of the body, which a GET takes in its address. */
export function onBehalf<Result>(asked: Route, call: Call & { body: EndClient }): Promise<Result> {
  const { authorization, api_key: apiKey, workspace_id: workspaceId, ip, origin, ...question } = call.body;
  const headers = credentialHeaders({ authorization, apiKey });
  const bookmark = call.request.headers.get(BOOKMARK_HEADER);
  if (bookmark) headers[BOOKMARK_HEADER] = bookmark;
  const url = new URL(call.request.url);
  if (asked.endpoint.method === "GET") url.search = queryOf(question);
  const client: Incoming = {
    ...call,
    request: new Request(url, { headers }),
    // A key's CORS headers must not reach the answer to a service key.
    reply: newReply(),
    ip: ip ?? null,
    origin: origin ?? null,
    namedWorkspace: workspaceId || null,
  };
  call.reply.headers[ABOUT_CLIENT_HEADER] = "1";
  return answer(asked, client, new TextEncoder().encode(JSON.stringify(question))) as Promise<Result>;
}

export const backendCheckRoutes: Route[] = [
  route(
    backend.authorizeMember,
    async (call) => decisionFor(call, await findMember(call, call.params.id, call.body.user_id), call.body),
    { isRefusal },
  ),

  route(admin.authorize, (call) => onBehalf(authorize, call), { isRefusal }),
  route(admin.authorizeBatch, (call) => onBehalf(authorizeBatch, call), { isRefusal: authorizeBatch.isRefusal }),
];
