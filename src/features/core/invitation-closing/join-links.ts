// Here too, because a link ends with its sponsor, its role or its key, and none of those may import what opens one.
import { type SQL, sql } from "drizzle-orm";
import { audit } from "../../../access/writes/audit.ts";
import type { Step } from "../../../access/writes/steps.ts";
import { joinLinks } from "../../../platform/db/schema/join-links.ts";
import type { Db } from "../../../platform/db/sql.ts";

/** On `join_links`: it has time and uses left. */
export function isOpenLink(now: number): SQL {
  return sql`coalesce(join_links.expires_at > ${now}, true) and coalesce(join_links.uses < join_links.max_uses, true)`;
}

export function revokeJoinLinks(db: Db, where: SQL): Step[] {
  const target = { type: "join_link", id: joinLinks.id, name: joinLinks.prefix };
  return [
    audit("join_link.revoked", target, { each: [joinLinks, where], workspaceId: joinLinks.workspaceId }),
    db.delete(joinLinks).where(where),
  ];
}
