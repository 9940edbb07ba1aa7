import { eq, lte, type SQL, sql } from "drizzle-orm";
import { touches } from "../../../access/lease/touches.ts";
import { type AuditDetails, audit, type Target } from "../../../access/writes/audit.ts";
import { IfOn, type Step } from "../../../access/writes/steps.ts";
import { connections } from "../../../platform/db/schema/connections.ts";
import { invitations } from "../../../platform/db/schema/teams.ts";
import type { Db } from "../../../platform/db/sql.ts";
import { revokeInvitations } from "../invitation-closing/closing.ts";
import { holderEmail, isUnexpired } from "./records.ts";

export type EndReason =
  /** By the person, the workspace or the client. */
  | "revoked"
  | "not_allowed"
  | "member_removed"
  /** Sessions were ended because they may be a stranger's, and one of those may have allowed it. */
  | "signed_out"
  | "token_replayed";

/** Within a batch, these expiries mark the rows to end, so that a costly condition is worked out once. */
const ENDING = 0;
const ALREADY_OVER = -1;

/**
 * The one way to end connections, with their tokens and the invitations that they sent. `which` is on `connections`.
 * `name` is what the audit log calls their person, if not their address.
 */
export function endConnections(
  db: Db,
  which: SQL,
  reason: EndReason,
  { name = holderEmail, ...details }: Pick<AuditDetails, "actor" | "ip"> & { name?: Target["name"] } = {},
): Step[] {
  const marked = lte(connections.expiresAt, ENDING);
  const changes = {
    connection_id: { from: connections.id },
    client_id: { from: connections.clientId },
    name: { from: connections.name },
    reason: { to: reason },
  };
  const now = Date.now();
  // The cause may lie in the account, or in another workspace, and neither is this one's to know of.
  const attribution = { ...details, isUnattributed: reason === "signed_out" };
  const sent = sql`${invitations.connectionId} in (select ${connections.id} from ${connections} where ${marked})`;
  const on = [
    db
      .update(connections)
      .set({ expiresAt: sql`iif(${isUnexpired(now)}, ${ENDING}, ${ALREADY_OVER})` })
      .where(which),
    audit(
      "connection.revoked",
      { type: "user", id: connections.userId, name },
      {
        ...attribution,
        workspaceId: connections.workspaceId,
        each: [connections, eq(connections.expiresAt, ENDING)],
        changes,
      },
    ),
    // A removal revokes all that its person sent.
    ...(reason === "member_removed" ? [] : revokeInvitations({ db, now }, sent, attribution)),
    touches.connections(marked),
    db.delete(connections).where(marked),
  ];
  // Those from when they were on must not work again when they are.
  return [new IfOn("connections", { on, off: [touches.connections(which), db.delete(connections).where(which)] })];
}
