// Taking a verified domain from its workspace: for its owner, for a workspace that has the better claim, or for the operator.

import { eq, isNotNull, type SQL, sql } from "drizzle-orm";
import type { Call } from "../../../access/requests/route.ts";
import { ownerOf } from "../../../access/storage/owners.ts";
import { audit } from "../../../access/writes/audit.ts";
import type { Step } from "../../../access/writes/steps.ts";
import { unchanged } from "../../../platform/db/batch.ts";
import { mentions } from "../../../platform/db/mentions.ts";
import { sessions } from "../../../platform/db/schema/accounts.ts";
import { connections } from "../../../platform/db/schema/connections.ts";
import { type DomainRow, domains } from "../../../platform/db/schema/sso.ts";
import { workspaces } from "../../../platform/db/schema/teams.ts";
import { all, anyRow, type Db } from "../../../platform/db/sql.ts";
import { endConnections } from "../../core/connections/ending.ts";
import { isFromProviderOf } from "../../core/connections/records.ts";
import { endSsoAccessAt, isAt } from "../../core/membership/provider-sessions.ts";
import { reviewSponsors } from "../../core/membership/sponsor-review.ts";
import { type Notice, notify } from "../../core/notices/notify.ts";

/** A verified domain, with the workspace that holds it. */
export interface Holding {
  row: DomainRow;
  workspaceName: string;
  requiresSso: boolean;
  ownerEmail: string;
  /** The workspace's other verified domains. */
  others: string[];
}

export const ownerEmail = sql<string>`(select email from users where users.id = ${ownerOf(sql`domains.workspace_id`)})`;

/** `which` is a condition on `domains`. */
export function readHolding(db: Db, which: SQL): Promise<Holding | undefined> {
  const others = sql`(select json_group_array(other.domain) from domains as other
    where other.workspace_id = domains.workspace_id and other.id <> domains.id and +other.verified_at is not null)`;
  return db
    .select({
      row: domains,
      workspaceName: workspaces.name,
      requiresSso: workspaces.requireSso,
      ownerEmail,
      others: others.mapWith((list: string): string[] => JSON.parse(list)),
    })
    .from(domains)
    .innerJoin(workspaces, eq(workspaces.id, domains.workspaceId))
    .where(all(which, isNotNull(domains.verifiedAt)))
    .get();
}

/**
 * A session does not record the addresses that it was opened for, so it stays only while its identity and its account
 * still show them to be at another domain. A domain that is verified after `others` was read only loses its sessions too.
 */
function endAccess(db: Db, { row: { workspaceId, domain }, others }: Holding): Step[] {
  const { who, notErased } = mentions.entryTarget;
  const restsOnIt = (table: typeof sessions | typeof connections): SQL => {
    const restsElsewhere = sql`exists (select 1 from identities where identities.id = ${table.openedWithId})
      and exists (select 1 from users as known where known.id = ${table.userId} and ${isAt(others)})
      and not exists (select 1 from audit_log as moved where ${who} = +${table.userId} and ${notErased}
        and +moved.action = 'user.email_changed' and +moved.created_at >= ${table.createdAt})`;
    return sql`not (${restsElsewhere})`;
  };
  return [
    // A sign-in that waits for its second factor ends with its identity.
    ...endSsoAccessAt(db, workspaceId, [domain], others),
    db.delete(sessions).where(all(eq(sessions.ssoWorkspaceId, workspaceId), restsOnIt(sessions))),
    ...endConnections(db, all(isFromProviderOf(workspaceId), restsOnIt(connections)), "signed_out"),
  ];
}

/** Leaves the domain pending and closed to joining, and ends all that the workspace's provider opened by it. */
export function withdrawDomain(db: Db, holding: Holding): Step[] {
  const { id, workspaceId, verifiedAt } = holding.row;
  const isThis = all(eq(domains.workspaceId, workspaceId), eq(domains.id, id));
  return [
    // One that was verified again meanwhile has a newer proof than whatever was held against it.
    unchanged(anyRow(domains, all(isThis, sql`${domains.verifiedAt} = ${verifiedAt}`))),
    db.update(domains).set({ verifiedAt: null, role: null, customRoleId: null, sponsorId: null }).where(isThis),
    ...endAccess(db, holding),
  ];
}

type Reason = "claimed" | "operator";

function noticeOf({ settings: { config } }: Call, holding: Holding, reason: Reason): Notice {
  const { row, workspaceName: workspace, requiresSso, others } = holding;
  const { domain } = row;
  const address = config.product.support_email;
  return ({ t, product }) => ({
    subject: t("{domain} is no longer verified for {workspace}", { domain, workspace }),
    lead: [
      reason === "claimed"
        ? t("Your TXT record for {domain} is no longer in DNS, and another workspace has verified the domain.", {
            domain,
          })
        : t("The operator of {product} released {domain} from {workspace}.", { product, domain, workspace }),
      t("People there stay members, but can no longer use your single sign-on or join by the domain."),
      ...(requiresSso && others.length === 0
        ? [
            t(
              "{workspace} requires single sign-on and has no verified domain left, so only you can get in. Verify a domain, or stop requiring single sign-on.",
              { workspace },
            ),
          ]
        : []),
    ].join(" "),
    action: t("See your domains"),
    path: `/w/${row.workspaceId}/security`,
    footer: [
      address
        ? t(
            "If the domain is still yours, make yours the only verification record in its DNS and verify it again, or tell the operator at {address}.",
            { address },
          )
        : t(
            "If the domain is still yours, make yours the only verification record in its DNS and verify it again, or tell the operator.",
          ),
      t(
        "If it is not, whoever now gets its mail can reset the passwords of accounts there, so have those members change their address, or remove them.",
      ),
    ].join(" "),
  });
}

/** For a domain that its owner did not give up. They are told, and learn nothing of a workspace that claimed it. */
export async function releaseDomain(call: Call, holding: Holding, reason: Reason): Promise<Step[]> {
  const { db } = call;
  const { id, workspaceId, domain } = holding.row;
  return [
    ...withdrawDomain(db, holding),
    unchanged(anyRow(domains, all(eq(domains.id, id), eq(ownerEmail, holding.ownerEmail)))),
    audit(
      "domain.released",
      { type: "domain", id, name: domain },
      { isUnattributed: reason === "claimed", workspaceId, backoffice: true, changes: { reason: { to: reason } } },
    ),
    ...reviewSponsors(call, workspaceId),
    ...(await notify(call, [holding.ownerEmail], noticeOf(call, holding, reason))),
  ];
}
