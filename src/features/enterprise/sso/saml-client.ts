// Our side of a SAML connection. Each has a key of its own, so no workspace can have us sign or decrypt for another.
import type { Call } from "../../../access/requests/route.ts";
import type { SsoDetails } from "../../../contract/api/sso.ts";
import type { SsoConnectionRow } from "../../../platform/db/schema/sso.ts";
import { sealed } from "../../../platform/db/sealed.ts";
import { signInFailed } from "../../../platform/federation/provider-calls.ts";
import type { SamlClient } from "../../../platform/federation/saml.ts";
import type { SamlKey } from "../../../platform/federation/saml-key.ts";
import type { SamlAttempt } from "../../../platform/federation/saml-request.ts";
import { sealTicket } from "../../core/accounts/tickets.ts";
import { addressesOf } from "./connection.ts";

export type KeyColumns = Pick<
  SsoConnectionRow,
  "signsRequests" | "decryptsAssertions" | "ownCertificate" | "sealedKey"
>;

const NO_KEY: KeyColumns = { signsRequests: false, decryptsAssertions: false, ownCertificate: null, sealedKey: null };

async function openKey({ runtime }: Call, row: SsoConnectionRow): Promise<SamlKey | undefined> {
  const privateKey = row.sealedKey && (await sealed.samlKey.open(runtime, row, row.sealedKey));
  return privateKey && row.ownCertificate ? { privateKey, certificate: row.ownCertificate } : undefined;
}

/** The key is made when a setting first needs it, and is kept until none does. */
export async function keyColumns(
  call: Call,
  given: SsoDetails,
  owner: Pick<SsoConnectionRow, "id" | "workspaceId">,
  kept: SsoConnectionRow | undefined,
): Promise<KeyColumns> {
  const uses = {
    signsRequests: given.signs_requests ?? kept?.signsRequests ?? false,
    decryptsAssertions: given.decrypts_assertions ?? kept?.decryptsAssertions ?? false,
  };
  if (given.type !== "saml" || !(uses.signsRequests || uses.decryptsAssertions)) return NO_KEY;
  if (kept && (await openKey(call, kept)))
    return { ...uses, ownCertificate: kept.ownCertificate, sealedKey: kept.sealedKey };
  const { newSamlKey } = await import("../../../platform/federation/saml-key.ts");
  const { privateKey, certificate } = newSamlKey(owner.workspaceId, call.now);
  return {
    ...uses,
    ownCertificate: certificate,
    sealedKey: await sealed.samlKey.seal(call.runtime, owner, privateKey),
  };
}

export async function samlClient(call: Call, row: SsoConnectionRow): Promise<SamlClient> {
  const { issuer, entryUrl, postsRequests, certificates } = row;
  const { acs_url: acsUrl, entity_id: entityId } = addressesOf(call, row.workspaceId);
  const key = await openKey(call, row);
  if (row.signsRequests && !key)
    throw signInFailed(
      "Our key for this provider can no longer be read. The workspace's owner must save the provider again, and give it the new certificate.",
    );
  return {
    issuer,
    entryUrl: entryUrl ?? "",
    postsRequests,
    certificates,
    acsUrl,
    entityId,
    signingKey: row.signsRequests ? key : undefined,
    decryptionKey: row.decryptsAssertions ? key : undefined,
  };
}

export function requestPurpose({ id }: SsoConnectionRow): string {
  return `saml request ${id}`;
}

/** Where to send the browser: to the provider, or to a page of ours that posts the request there. */
export async function beginSaml(call: Call, row: SsoConnectionRow, { state, isFresh }: SamlAttempt): Promise<string> {
  const attempt: SamlAttempt = { state, isFresh };
  if (row.postsRequests) {
    const ticket = await sealTicket(call, requestPurpose(row), attempt);
    return `${call.settings.PUBLIC_URL}/saml/${row.workspaceId}/request?ticket=${ticket}`;
  }
  const { redirectRequest } = await import("../../../platform/federation/saml-request.ts");
  return redirectRequest(await samlClient(call, row), attempt, call.now);
}
