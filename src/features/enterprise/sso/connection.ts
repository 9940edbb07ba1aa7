import { eq, isNotNull, type SQL, sql } from "drizzle-orm";
import { workspaceIsLive } from "../../../access/callers/callers.ts";
import { roleTableFor } from "../../../access/requests/incoming.ts";
import type { Call } from "../../../access/requests/route.ts";
import { touchAllListed } from "../../../access/resources/directory-touches.ts";
import type { Step } from "../../../access/writes/steps.ts";
import { versionOf } from "../../../access/writes/versions.ts";
import type { SsoConnection } from "../../../contract/api/sso.ts";
import { identities } from "../../../platform/db/schema/sign-in-methods.ts";
import { type Certificate, type SsoConnectionRow, ssoConnections } from "../../../platform/db/schema/sso.ts";
import { members } from "../../../platform/db/schema/teams.ts";
import { all, anyRow, type Db } from "../../../platform/db/sql.ts";
import { iso } from "../../../platform/time.ts";
import { mapsGroups } from "../../core/membership/mapped-roles.ts";
import { endProviderSessions } from "../../core/membership/provider-sessions.ts";
import { presentChoices } from "./choices.ts";

export function readConnection(db: Db, workspaceId: string): Promise<SsoConnectionRow | undefined> {
  const where = all(eq(ssoConnections.workspaceId, workspaceId), workspaceIsLive(workspaceId));
  return db.select().from(ssoConnections).where(where).get();
}

export function isThis({ id, workspaceId, version }: SsoConnectionRow): SQL {
  return all(
    eq(ssoConnections.id, id),
    eq(ssoConnections.workspaceId, workspaceId),
    eq(ssoConnections.version, version),
  );
}

export function isAsRead(connection: SsoConnectionRow): SQL {
  return all(anyRow(ssoConnections, isThis(connection)), workspaceIsLive(connection.workspaceId));
}

export function targetOf({ id, issuer }: SsoConnectionRow): { type: string; id: string; name: string } {
  return { type: "sso", id, name: issuer };
}

type Addresses = Pick<SsoConnection, "redirect_uri" | "acs_url" | "entity_id" | "sign_in_url">;

/** They name the workspace, so they can be pasted before there is a provider, and no two workspaces share one. */
export function addressesOf({ settings: { PUBLIC_URL } }: Call, workspaceId: string): Addresses {
  return {
    redirect_uri: `${PUBLIC_URL}/callback/sso/${workspaceId}`,
    acs_url: `${PUBLIC_URL}/saml/${workspaceId}/acs`,
    entity_id: `${PUBLIC_URL}/saml/${workspaceId}/metadata`,
    sign_in_url: `${PUBLIC_URL}/sso/${workspaceId}`,
  };
}

function asPem(certificate: string): string {
  return `-----BEGIN CERTIFICATE-----\n${certificate.replace(/.{1,64}/g, "$&\n")}-----END CERTIFICATE-----\n`;
}

export function editableOf(row: SsoConnectionRow | undefined): object {
  return [row?.id, row?.version];
}

export function presentConnection(call: Call, workspaceId: string, row: SsoConnectionRow | undefined): SsoConnection {
  return {
    type: row?.type ?? null,
    issuer: row?.issuer ?? null,
    client_id: row?.clientId ?? null,
    metadata_url: row?.metadataUrl ?? null,
    certificates: (row?.certificates ?? []).map(({ fingerprint, expiresAtMs }) => ({
      fingerprint,
      expires_at: iso(expiresAtMs),
    })),
    signs_requests: row?.signsRequests ?? false,
    decrypts_assertions: row?.decryptsAssertions ?? false,
    own_certificate: row?.ownCertificate ? asPem(row.ownCertificate) : null,
    counts_as_two_factors: row?.countsAsTwoFactors ?? false,
    trusts_addresses: row?.trustsAddresses ?? false,
    ...presentChoices(row),
    version: versionOf(editableOf(row)),
    set_by_former_owner: row !== undefined && row.setById !== call.caller?.id,
    tested_at: iso(row?.testedAt ?? null),
    ...addressesOf(call, workspaceId),
  };
}

export function forgetGroups(db: Db, workspaceId: string, when?: SQL): Step {
  return db
    .update(members)
    .set({ providerGroups: sql`null` })
    .where(all(eq(members.workspaceId, workspaceId), isNotNull(members.providerGroups), when));
}

/** Where groups decide roles, everyone's are learnt anew. Elsewhere those that were kept must not decide one later. */
function relearnGroups(db: Db, workspaceId: string): Step[] {
  return [
    ...endProviderSessions(db, sql`select ${workspaceId} where ${mapsGroups(workspaceId)}`),
    forgetGroups(db, workspaceId, sql`not ${mapsGroups(workspaceId)}`),
  ];
}

function sourceOfGroups({ groupsClaim, groupsDelimiter, extraScopes, asksForGroups }: SsoConnectionRow): string {
  return JSON.stringify([groupsClaim, groupsDelimiter, extraScopes.toSorted(), asksForGroups]);
}

/**
 * A session rests on all that the provider was believed by. One that was opened on a certificate, a client, a claim or an
 * unverified address that no longer counts may be anyone's. Such an address may also have linked a stranger to an account
 * for good.
 */
export function endWhatIsNoLongerTrusted(
  { db, now, settings }: Pick<Call, "db" | "now" | "settings">,
  before: SsoConnectionRow,
  after: SsoConnectionRow,
): Step[] {
  const { workspaceId } = before;
  const isWithdrawn = ({ fingerprint, expiresAtMs }: Certificate): boolean =>
    expiresAtMs > now && !after.certificates.some((kept) => kept.fingerprint === fingerprint);
  const distrustsAddresses =
    before.emailClaim !== after.emailClaim ||
    (before.type === "oidc" && before.trustsAddresses && !after.trustsAddresses);
  const endsAll = distrustsAddresses || before.clientId !== after.clientId || before.certificates.some(isWithdrawn);
  return [
    ...(endsAll ? endProviderSessions(db, sql`${workspaceId}`) : []),
    ...(sourceOfGroups(before) === sourceOfGroups(after) ? [] : relearnGroups(db, workspaceId)),
    ...(distrustsAddresses
      ? [
          db.delete(identities).where(eq(identities.connectionId, before.id)),
          ...touchAllListed({ roles: roleTableFor(settings) }, workspaceId),
        ]
      : []),
  ];
}
