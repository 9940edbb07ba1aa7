import type { SQL } from "drizzle-orm";
import { eq, sql } from "drizzle-orm";
import { touches } from "../../../access/lease/touches.ts";
import { hasLeft } from "../../../access/permissions/former-members.ts";
import { audit, type Target } from "../../../access/writes/audit.ts";
import type { Step } from "../../../access/writes/steps.ts";
import { versionOf } from "../../../access/writes/versions.ts";
import type { ApiKey } from "../../../contract/api/api-keys.ts";
import { inRanges, parseRange } from "../../../platform/addresses.ts";
import { joinLinks } from "../../../platform/db/schema/join-links.ts";
import { type ApiKeyRow, apiKeys } from "../../../platform/db/schema/teams.ts";
import { type Db, noRow } from "../../../platform/db/sql.ts";
import { iso } from "../../../platform/time.ts";
import { revokeJoinLinks } from "../../core/invitation-closing/join-links.ts";

/** For audit events that select from the keys table. */
export const keyTarget: Target = { type: "api_key", id: apiKeys.id, name: apiKeys.name };

/** Where Cloudflare says that a request is from when any customer's Worker on another zone sends it. */
const EVERY_WORKER = "2a06:98c0:3600::103";

function warningsFor({ allowedIps }: ApiKeyRow): string[] {
  const covering = allowedIps.find((text) =>
    inRanges(
      EVERY_WORKER,
      [parseRange(text)].filter((range) => range !== undefined),
    ),
  );
  return covering
    ? [
        `${covering} in allowed_ips admits every Cloudflare Worker, whoever runs it: they all come from ${EVERY_WORKER}. Use a service binding for your own.`,
      ]
    : [];
}

/** Selected beside a key's own columns. */
export function keyExtras(now: number): { knownToFormerMember: SQL<boolean>; oldSecretExpiresAt: SQL<number | null> } {
  const holder = sql`coalesce(secret.shown_to_id, api_keys.created_by_id)`;
  const known = sql`exists (select 1 from api_key_secrets as secret
    where secret.key_id = api_keys.id and coalesce(secret.expires_at > ${now}, true) and ${hasLeft(apiKeys, holder)})`;
  const end = sql`min(secret.expires_at, coalesce(api_keys.expires_at, secret.expires_at))`;
  const lastEnd = sql<number | null>`(select max(${end}) from api_key_secrets as secret
    where secret.key_id = api_keys.id and ${end} > ${now})`;
  return { knownToFormerMember: known.mapWith(Boolean), oldSecretExpiresAt: lastEnd };
}

export function editableOf(row: ApiKeyRow): Partial<ApiKeyRow> {
  const { name, scopes, allowedIps, allowedOrigins, rateLimitPerMinute, expiresAt } = row;
  return { name, scopes, allowedIps, allowedOrigins, rateLimitPerMinute, expiresAt };
}

export function presentKey(
  row: ApiKeyRow & { knownToFormerMember: boolean; oldSecretExpiresAt: number | null },
): ApiKey {
  return {
    id: row.id,
    workspace_id: row.workspaceId,
    name: row.name,
    prefix: row.prefix,
    scopes: row.scopes,
    allowed_ips: row.allowedIps,
    allowed_origins: row.allowedOrigins,
    rate_limit_per_minute: row.rateLimitPerMinute,
    expires_at: iso(row.expiresAt),
    old_secret_expires_at: iso(row.oldSecretExpiresAt),
    version: versionOf(editableOf(row)),
    last_used_at: iso(row.lastUsedAt),
    warnings: warningsFor(row),
    known_to_former_member: row.knownToFormerMember,
    created_by_id: row.createdById,
    created_by_name: row.createdByName,
    created_at: iso(row.createdAt),
  };
}

/** A revoked key is deleted with its secrets. The audit log keeps its name. `workspaces` is a query for where they are. */
export function revokeKeys(db: Db, where: SQL, workspaces: SQL): Step[] {
  // Found afterwards, since `where` can be costly and few workspaces have such a link.
  const hasLostKey = sql`${joinLinks.keyId} is not null and ${noRow(apiKeys, eq(apiKeys.id, joinLinks.keyId))}`;
  return [
    audit("api_key.revoked", keyTarget, { each: [apiKeys, where], workspaceId: apiKeys.workspaceId }),
    touches.keys(where),
    db.delete(apiKeys).where(where),
    ...revokeJoinLinks(db, sql`${joinLinks.workspaceId} in (${workspaces}) and ${hasLostKey}`),
  ];
}
