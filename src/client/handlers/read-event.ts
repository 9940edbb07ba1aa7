import type { WebhookEvent } from "../../contract/api/webhooks.ts";
import type { RolecallBinding } from "../../contract/rpc.ts";
import { readBody } from "../transport.ts";

/** No event is near this. */
const MAX_BYTES = 1_000_000;

/** The event in a request to an app's `webhook`. Undefined unless Rolecall signed it. */
export async function readEvent(
  request: Request,
  { app, service }: { app: string; service: Pick<RolecallBinding, "verifyEvent"> },
): Promise<WebhookEvent | undefined> {
  const [id, timestamp, signature] = ["id", "timestamp", "signature"].map((name) =>
    request.headers.get(`webhook-${name}`),
  );
  if (!id || !timestamp || !signature) return undefined;
  const body = await (await readBody(request, MAX_BYTES))?.text();
  return body && (await service.verifyEvent({ app, id, timestamp, signature, body })) ? JSON.parse(body) : undefined;
}
