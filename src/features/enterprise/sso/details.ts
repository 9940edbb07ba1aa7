// What the owner gave, checked against the provider itself before it is stored.
import type { Call } from "../../../access/requests/route.ts";
import type { SsoDetails } from "../../../contract/api/sso.ts";
import type { SsoConnectionRow } from "../../../platform/db/schema/sso.ts";
import { sealed } from "../../../platform/db/sealed.ts";
import { ApiError, invalid } from "../../../platform/http/errors.ts";
import { demandCallable } from "../../../platform/http/outbound.ts";

export type Details = Pick<
  SsoConnectionRow,
  "type" | "issuer" | "clientId" | "entryUrl" | "postsRequests" | "metadataUrl" | "certificates"
> & {
  secret?: string;
};

/** Here a provider that cannot be reached is most likely a slip in its address. */
async function blame<Result>(field: string, work: () => Promise<Result>): Promise<Result> {
  try {
    return await work();
  } catch (error) {
    throw error instanceof ApiError ? invalid(field, error.message.replace(/\.$/, "")) : error;
  }
}

async function openIdDetails(call: Call, given: SsoDetails, before: SsoConnectionRow | undefined): Promise<Details> {
  const { settings, runtime } = call;
  const { client_id: clientId } = given;
  if (!given.issuer) throw invalid("issuer", "is required");
  if (!clientId) throw invalid("client_id", "is required");
  const typed = given.issuer.replace(/\/\.well-known\/openid-configuration$/, "");
  demandCallable(settings, "issuer", typed);
  if (/[?#]/.test(typed)) throw invalid("issuer", "must have no ? or #");
  const { discover } = await import("../../../platform/federation/discovery.ts");
  const { issuer } = await blame("issuer", () => discover(settings, { issuer: typed }));
  // A secret is never sent to another provider than the one that it was given for.
  const kept = before?.sealedSecret && before.issuer === issuer && before.clientId === clientId ? before : undefined;
  const secret =
    given.client_secret ?? (kept && (await sealed.clientSecret.open(runtime, kept, kept.sealedSecret ?? "")));
  if (!secret) throw invalid("client_secret", "is required");
  return {
    type: "oidc",
    issuer,
    clientId,
    secret,
    entryUrl: null,
    postsRequests: false,
    metadataUrl: null,
    certificates: [],
  };
}

async function samlDetails(
  { settings, now }: Call,
  given: SsoDetails,
  before: SsoConnectionRow | undefined,
): Promise<Details> {
  const { metadata_xml: xml, metadata_url: url } = given;
  if (xml && url) throw invalid("metadata_xml", "send either this or metadata_url, not both");
  const { fetchMetadata, readMetadata } = await import("../../../platform/federation/saml-metadata.ts");
  const common = { type: "saml", clientId: null, metadataUrl: url ?? null } as const;
  if (xml) return { ...common, ...(await blame("metadata_xml", async () => readMetadata(settings, xml, now))) };
  if (url) {
    demandCallable(settings, "metadata_url", url);
    return { ...common, ...(await blame("metadata_url", () => fetchMetadata(settings, url, now))) };
  }
  if (before?.type !== "saml") throw invalid("metadata_xml", "is required, unless metadata_url is sent");
  const { issuer, entryUrl, postsRequests, certificates } = before;
  const metadataUrl = url === null ? null : before.metadataUrl;
  return { ...common, issuer, entryUrl, postsRequests, certificates, metadataUrl };
}

export function readDetails(call: Call, given: SsoDetails, before: SsoConnectionRow | undefined): Promise<Details> {
  return (given.type === "oidc" ? openIdDetails : samlDetails)(call, given, before);
}
