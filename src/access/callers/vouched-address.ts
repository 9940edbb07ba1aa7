// A request that an app's server passes on over HTTP arrives from that server's address, not the person's.
import { CLIENT_IP_HEADER, VOUCHER_HEADER } from "../../contract/endpoint.ts";
import { VIEWER_PREFIX } from "../../contract/viewing.ts";
import { parseAddress } from "../../platform/addresses.ts";
import { hasValidChecksum, SERVICE_KEY_PREFIX } from "../../platform/crypto/api-keys.ts";
import { invalid } from "../../platform/http/errors.ts";
import { limitUnknownKeys, refuseGuessers } from "../limits/floods.ts";
import type { Incoming } from "../requests/incoming.ts";
import { credentialsIn, seenKeys } from "./authenticate.ts";
import { serviceKeyQuery } from "./service-keys.ts";

/** The address that a service key vouches for. A refusal is no 401, which would sign the person out. */
export async function vouchedAddress(incoming: Incoming): Promise<string | null> {
  const { request, db } = incoming;
  const [voucher, ip] = [request.headers.get(VOUCHER_HEADER) ?? "", request.headers.get(CLIENT_IP_HEADER) ?? ""];
  // It would take a key past its `allowed_ips`.
  if (credentialsIn(request).key?.startsWith(VIEWER_PREFIX) === false)
    throw invalid(VOUCHER_HEADER, "goes only with a person's access token");
  if (voucher.startsWith(SERVICE_KEY_PREFIX) && hasValidChecksum(voucher)) {
    // Anyone can have the server pass on tokens that do not exist.
    const seen = seenKeys(incoming.runtime);
    if (!seen.get(voucher)) refuseGuessers(incoming);
    if (await serviceKeyQuery(voucher).read(db)) {
      seen.set(voucher, true);
      return parseAddress(ip) ? ip : null;
    }
    seen.delete(voucher);
    await limitUnknownKeys(incoming);
  }
  throw invalid(VOUCHER_HEADER, "is not a service key that works");
}
