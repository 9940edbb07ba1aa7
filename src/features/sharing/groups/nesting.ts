// The limits on putting one group into another.
import { type SQL, sql } from "drizzle-orm";
import { withGroupsAbove } from "../../../access/resources/groups.ts";
import { MAX_GROUP_DEPTH, MAX_GROUP_LINKS } from "../../../contract/resources.ts";
import { ensure, type Precondition } from "../../../platform/db/batch.ts";
import { ApiError } from "../../../platform/http/errors.ts";
import { groupIdIn } from "../../core/grants/subjects.ts";

/** How many groups the longest chain from this one has, with itself. */
function longestChain(workspaceId: string, from: string, next: SQL, isLinked: SQL): SQL {
  return sql`(with recursive chain(subject, length) as (
    select ${from}, 1
    union
    select ${next}, length + 1 from chain cross join group_links as link where link.workspace_id = ${workspaceId} and ${isLinked}
  ) select max(length) from chain)`;
}

/** Both are subjects. These come before the link is written, and the first keeps the others from going round for ever. */
export function mayNest(workspaceId: string, inner: string, outer: string): Precondition[] {
  const conflict = (message: string) => (): ApiError => new ApiError("conflict", message);
  const above = longestChain(workspaceId, outer, sql`'group:' || link.group_id`, sql`link.subject = chain.subject`);
  const isInside = sql`link.group_id = ${groupIdIn(sql`chain.subject`)} and link.subject < 'user:'`;
  const below = longestChain(workspaceId, inner, sql`link.subject`, isInside);
  const others = sql`(select count(*) from group_links indexed by group_links_subject where workspace_id = ${workspaceId}
    and subject < 'user:' and (subject, 'group:' || group_id) <> (${inner}, ${outer}))`;
  return [
    ensure(
      sql`${inner} not in (select subject from (${withGroupsAbove(workspaceId, sql`select ${outer} as subject`)}))`,
      conflict("That would make a circle: a group cannot be inside itself."),
    ),
    ensure(
      sql`${above} + ${below} <= ${MAX_GROUP_DEPTH}`,
      conflict(`Groups can be ${MAX_GROUP_DEPTH} deep, and that would make them deeper.`),
    ),
    ensure(
      sql`${others} < ${MAX_GROUP_LINKS}`,
      conflict(`A workspace's groups can be put into one another ${MAX_GROUP_LINKS} times. Take one out first.`),
    ),
  ];
}
