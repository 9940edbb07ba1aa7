import { type SQL, sql } from "drizzle-orm";
import { roleIdOf } from "../../../access/permissions/roles.ts";
import type { Call } from "../../../access/requests/route.ts";
import type { JoinLink } from "../../../contract/api/join-links.ts";
import type { JoinLinkRow } from "../../../platform/db/schema/join-links.ts";
import { iso } from "../../../platform/time.ts";
import { accountField } from "../../core/grants/subjects.ts";
import { isBackedLink } from "../../core/membership/sponsors.ts";

type ShownLink = JoinLinkRow & { sponsorName: string | null; isBacked: boolean };

export function linkExtras(call: Call): { sponsorName: SQL<string | null>; isBacked: SQL<boolean> } {
  return {
    sponsorName: accountField("name", sql`join_links.sponsor_id`),
    isBacked: sql`${isBackedLink(call)}`.mapWith(Boolean),
  };
}

function statusOf({ uses, maxUses, expiresAt, isBacked }: ShownLink, now: number): JoinLink["status"] {
  if (uses === maxUses) return "used_up";
  if (expiresAt !== null && expiresAt <= now) return "expired";
  return isBacked ? "active" : "stopped";
}

export function presentJoinLink({ now }: Call, row: ShownLink): JoinLink {
  return {
    id: row.id,
    prefix: row.prefix,
    role: row.role,
    role_id: roleIdOf(row),
    status: statusOf(row, now),
    uses: row.uses,
    max_uses: row.maxUses,
    sponsor: { id: row.sponsorId, name: row.sponsorName },
    expires_at: iso(row.expiresAt),
    created_at: iso(row.createdAt),
  };
}
