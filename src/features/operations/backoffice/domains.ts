import { eq, isNotNull, or, sql } from "drizzle-orm";
import { type Route, route } from "../../../access/requests/route.ts";
import { commit } from "../../../access/writes/commit.ts";
import type { AdminDomain } from "../../../contract/api/admin-domains.ts";
import { admin as api } from "../../../contract/api/backoffice.ts";
import { readNewestFirst } from "../../../platform/db/paging.ts";
import { type DomainRow, domains } from "../../../platform/db/schema/sso.ts";
import { all, matches } from "../../../platform/db/sql.ts";
import { found } from "../../../platform/http/errors.ts";
import { iso } from "../../../platform/time.ts";
import { tidyDomain } from "../../enterprise/domains/names.ts";
import { ownerEmail, readHolding, releaseDomain } from "../../enterprise/domains/release.ts";

const extras = {
  workspaceName: sql<string>`(select name from workspaces where workspaces.id = domains.workspace_id)`,
  ownerEmail,
  since: sql<number>`domains.verified_at`,
};

function present(row: DomainRow & { workspaceName: string; ownerEmail: string; since: number }): AdminDomain {
  return {
    id: row.id,
    domain: row.domain,
    workspace_id: row.workspaceId,
    workspace_name: row.workspaceName,
    owner_email: row.ownerEmail,
    verified_at: iso(row.since),
  };
}

export const backofficeDomainRoutes: Route[] = [
  route(api.domains, ({ db, query }) => {
    const { q, domain } = query;
    const where = all(
      isNotNull(domains.verifiedAt),
      q ? or(matches(domains.domain, q), eq(domains.domain, tidyDomain(q))) : undefined,
      domain === undefined ? undefined : eq(domains.domain, tidyDomain(domain)),
    );
    return readNewestFirst(db, domains, where, query, present, extras);
  }),

  route(
    api.releaseDomain,
    async (call) => {
      const holding = found(await readHolding(call.db, eq(domains.id, call.params.id)), "verified domain");
      await commit(call, await releaseDomain(call, holding, "operator"));
      return { ok: true };
    },
    { isRemoval: () => true },
  ),
];
