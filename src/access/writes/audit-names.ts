// What an entry's roles, plans, resources and workspace are called as it is written, so that no later rename or deletion changes it.
import { type SQL, type SQLWrapper, sql } from "drizzle-orm";
import type { Config } from "../../contract/config.ts";
import { ROLES } from "../../contract/permissions.ts";
import { isWrapper } from "../../platform/db/sql.ts";
import { type AuditDetails, jsonObject } from "./audit.ts";

type Id = string | SQLWrapper;

/** The fields of `changes` that hold each kind of id. In a list, each line ends with one. */
const FIELDS = { roles: ["role_id", "auto_join_role_id", "reassign_to", "mappings"], plans: ["plan"] };

function idsIn({ changes = {} }: AuditDetails, fields: string[]): Id[] {
  const sides = fields.flatMap((field) => [changes[field]?.from, changes[field]?.to].flat());
  return sides.flatMap((side): Id[] =>
    typeof side === "string" ? side.split(" ").slice(-1) : isWrapper(side) ? [side] : [],
  );
}

/** `stored` gives the name of `json_each.value` in the workspace `place`. An id that has no name is left out. */
function namesOf(
  ids: Id[],
  configured: { id: string; name: string }[],
  place: Id | null,
  stored = sql`null`,
): SQL | undefined {
  if (ids.length === 0) return undefined;
  // One parameter for each list, however long: D1 takes 100 in a statement.
  const known = JSON.stringify([...new Set(ids.filter((id) => !isWrapper(id)))]);
  const all = sql.join([sql`${known}`, ...ids.filter(isWrapper).map((id) => sql`'$[#]', ${id}`)], sql`, `);
  const fixed = JSON.stringify(Object.fromEntries(configured.map(({ id, name }) => [id, name])));
  const name = sql`coalesce(${stored}, json_extract(${fixed}, '$."' || json_each.value || '"'))`;
  // The event's own SQL stands in a select with no tables, where none of these can hide a column of its row.
  return sql`json((select nullif(json_group_object(id, name), '{}') from (select distinct json_each.value as id, ${name} as name
    from (select json_insert(${all}) as ids, ${place} as place), json_each(ids)) where name is not null))`;
}

const OWN_ROLE = sql`(select own.name from roles as own where own.id = json_each.value and own.workspace_id = place)`;

/** A product's id may hold any character, so it is neither split nor put into a JSON path. */
function resourceNames({ changes = {} }: AuditDetails, place: Id | null): SQL | undefined {
  const sides = [changes.resource, changes.parent].flatMap((change) => [change?.from, change?.to]);
  const keys = sides.filter((side) => typeof side === "string" || isWrapper(side));
  // An invitation's grants, each as `role on key`.
  const granted = [changes.grants?.to]
    .flat()
    .flatMap((line) => (typeof line === "string" ? line.replace(/^\S+ on /, "") : []));
  if (keys.length + granted.length === 0) return undefined;
  const all = sql.join([sql`${JSON.stringify(granted)}`, ...keys.map((key) => sql`'$[#]', ${key}`)], sql`, `);
  return sql`json((select nullif(json_group_object(named.key, named.name), '{}')
    from (select json_insert(${all}) as ids, ${place} as place) cross join json_each(ids) cross join product_resources as named
    where named.workspace_id = place and named.key = json_each.value and named.name is not null))`;
}

/** A command that has no configuration at hand names only what the database knows. */
export function namesAtTheTime(config: Config | undefined, details: AuditDetails, workspaceId: Id | null): SQL | null {
  const roleIds = idsIn(details, FIELDS.roles).filter((id) => !ROLES.some((builtIn) => builtIn === id));
  const presets = Object.entries(config?.roles ?? {}).map(([id, { name }]) => ({ id, name }));
  const workspace = sql`(select (select named.name from workspaces as named where named.id = place) from (select ${workspaceId} as place))`;
  const names = {
    roles: namesOf(roleIds, presets, workspaceId, OWN_ROLE),
    plans: namesOf(idsIn(details, FIELDS.plans), config?.plans ?? [], null),
    resources: resourceNames(details, workspaceId),
    workspace: details.backoffice && workspace,
  };
  // A patch leaves out what is null.
  return Object.values(names).some(Boolean) ? sql`nullif(json_patch('{}', ${jsonObject(names)}), '{}')` : null;
}
