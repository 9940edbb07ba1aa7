// The resources that grants give a member. The walk takes their grants in the order of the index, and goes depth first
// through what each is on. A resource belongs to the first of the highest grants that reach it, so it is listed once.

import { type SQL, sql } from "drizzle-orm";
import { type ResourceTypes, type TypedRole, WORKSPACE, workspaceResource } from "../../../contract/resources.ts";
import type { Db } from "../../../platform/db/sql.ts";
import { isLive } from "../../core/grants/giving.ts";
import { placeExists, placesAbove } from "../../core/grants/places.ts";
import { type Found, goesOn, keysOf, type Listing, matchesSearch, readCursor, readPage } from "./paging.ts";

export interface Holder {
  types: ResourceTypes;
  /** Those whose grants are the member's. */
  subjects: readonly string[];
  /** Those that give the permission. */
  roles: readonly TypedRole[];
  /** They may know of a parent only if some grant gives them a role there. */
  isGuest: boolean;
  now: number;
}

/** The types that a resource of this type can lie in, at any depth. */
function containersOf(types: ResourceTypes, type: string): Set<string> {
  const found = new Set(types.get(type)?.parents);
  for (const each of found) for (const parent of types.get(each)?.parents ?? []) found.add(parent);
  found.delete(WORKSPACE);
  return found;
}

/** Types and roles are plain words. */
function words(items: Iterable<string>): SQL {
  return sql.raw([...items].map((item) => `'${item}'`).join(", "));
}

const TYPE_OF_NEXT = sql`substr(next.key, 1, instr(next.key, ':') - 1)`;

/** A subject, a type and a role: one range of the index of grants. As text, they sort by subject first. */
type Source = string;

class Walk {
  readonly #listing: Listing;
  readonly #holder: Holder;
  /** A list by parent finds only what is granted itself, since the member does not hold the permission on the parent. */
  readonly #containers: Set<string>;
  readonly #roles: readonly TypedRole[];
  readonly sources: Source[];

  constructor(listing: Listing, holder: Holder) {
    this.#listing = listing;
    this.#holder = holder;
    this.#containers = listing.parent === undefined ? containersOf(holder.types, listing.type) : new Set();
    this.#roles = holder.roles.filter(({ type }) => type === listing.type || this.#containers.has(type));
    this.sources = holder.subjects.flatMap((subject) =>
      this.#roles.map(({ type, role }) => `${subject} ${type} ${role}`),
    );
    this.sources.sort();
  }

  get #source(): SQL {
    return sql`(${JSON.stringify(this.sources.map((source) => source.split(" ")))} -> source)`;
  }

  get #isInSource(): SQL {
    const source = this.#source;
    return sql`workspace_id = ${this.#listing.workspaceId} and subject = ${source} ->> 0
      and resource_type = ${source} ->> 1 and role = ${source} ->> 2`;
  }

  /** Whether the member has a live grant of one of these roles on a resource or above it. `also` may name it as `held`. */
  #holds(id: SQL, roles: readonly TypedRole[], also = sql`true`): SQL {
    const { workspaceId } = this.#listing;
    return sql`exists (select 1 from ${placesAbove(workspaceId, id)} cross join grants as held
      where held.workspace_id = ${workspaceId} and held.resource_id = place_id and held.subject in subjects
      and held.resource_type || ' ' || held.role in (${words(roles.map(({ type, role }) => `${type} ${role}`))})
      and ${isLive("held", this.#holder.now)} and ${also})`;
  }

  /** The key of the parent of `next`, as the member may know it. */
  get #shownParent(): SQL {
    const key = sql`(select above.key from product_resources as above where above.id = next.parent_id)`;
    if (!this.#holder.isGuest) return key;
    const every = [...this.#holder.types.values()].flatMap(({ id: type, roles }) =>
      [...roles.keys()].map((role) => ({ type, role })),
    );
    return sql`iif(${this.#holds(sql`next.parent_id`, every)}, ${key}, null)`;
  }

  #item(parent: SQL): SQL {
    const { type, workspaceId, parent: asked } = this.#listing;
    const isInParent =
      asked === undefined ? sql`true` : sql`${parent} is ${asked === workspaceResource(workspaceId) ? null : asked}`;
    return sql`iif(${TYPE_OF_NEXT} = ${type} and ${matchesSearch(this.#listing)},
      iif(${isInParent}, json_array(next.key, next.name, ${parent}), null), null)`;
  }

  get #entersNext(): SQL {
    return sql`(next.height > 0 and ${TYPE_OF_NEXT} in (${words(this.#containers)}))`;
  }

  /** Finds again the way down that a cursor holds, as far as it is still there and its grant still stands. */
  #resumed(source: number, root: string, path: string[]): SQL {
    // D1 binds a number as a real, which is no index into JSON.
    const [index, keys] = [sql.raw(`${source}`), JSON.stringify(path)];
    return sql`retraced(place, trail, level) as (
      select resource_id, '[]', 0 from (select ${index} as source) cross join grants
        where ${path.length} > 0 and ${this.#isInSource} and resource_id = ${root} and ${isLive("grants", this.#holder.now)}
        and ${placeExists(this.#listing.workspaceId, root)}
      union all
      select child.id, json_insert(trail, '$[#]', child.key), level + 1 from retraced cross join product_resources as child
        where level + 1 < ${path.length} and child.parent_id = place and child.key = ${keys} ->> level),
    resumed as (select ${index}, ${root}, place, trail, ${keys} ->> level, null, 0, 0
      from (select 1) left join (select * from retraced order by level desc limit 1))`;
  }

  /** From one grant to the next. Each costs a look at every subject's grants above it. */
  get #toNextGrant(): SQL {
    const { workspaceId } = this.#listing;
    const comesFirst = sql`(depth > 0 or held.subject < given.subject)`;
    const isCovered = this.#holds(sql`given.resource_id`, this.#roles, comesFirst);
    const counts = sql`case when not ${isLive("given", this.#holder.now)} then false when ${isCovered} then false
      else ${placeExists(workspaceId, sql`given.resource_id`)} end`;
    return sql`select source + (given.resource_id is null), coalesce(given.resource_id, ''), iif(${this.#entersNext}, next.id, null),
      '[]', '', ${this.#item(this.#shownParent)}, spent + iif(given.resource_id is null, 1, ${this.#holder.subjects.length}), hits + (item is not null)
    from walk left join grants as given on given.rowid = (select rowid from grants
        where ${this.#isInSource} and resource_id > walk.root order by resource_id limit 1)
      left join product_resources as next on next.id = iif(given.resource_id is not null, iif(${counts}, given.resource_id, null), null)
    where walk.place is null and source < ${this.sources.length} and ${goesOn(this.#listing)}`;
  }

  /** To the next child that is of the type or can hold one, then into it if need be, or back up if there is none. */
  get #toNextChild(): SQL {
    const firstOf = (type: string): SQL => {
      const { first, beyond } = keysOf(type);
      return sql`(select rowid from product_resources where parent_id = walk.place
        and key > max(walk.after, ${first}) and key < ${beyond} order by key limit 1)`;
    };
    const inKeyOrder = [...new Set([this.#listing.type, ...this.#containers])].sort((a, b) =>
      `${a}:` < `${b}:` ? -1 : 1,
    );
    const choose = (up: SQL, down: SQL, along: SQL): SQL =>
      sql`case when next.id is null then ${up} when ${this.#entersNext} then ${down} else ${along} end`;
    return sql`select source, root, ${choose(sql`iif(here.id = root, null, here.parent_id)`, sql`next.id`, sql`here.id`)},
      ${choose(sql`json_remove(trail, '$[#-1]')`, sql`json_insert(trail, '$[#]', next.key)`, sql`trail`)},
      ${choose(sql`here.key`, sql`''`, sql`next.key`)}, ${this.#item(sql`here.key`)}, spent + 1, hits + (item is not null)
    from walk cross join product_resources as here
      left join product_resources as next on next.rowid = coalesce(${sql.join(inKeyOrder.map(firstOf), sql`, `)}, null)
    where here.id = walk.place and ${goesOn(this.#listing)}`;
  }

  /**
   * A step stands at the grant on `root` in one `source`. Inside that, it stands in the resource `place`, which `trail`
   * leads down to, and past the child `after`.
   */
  from(source: number, root: string, path: string[]): SQL {
    return sql`subjects as materialized (select value from json_each(${JSON.stringify(this.#holder.subjects)})),
    ${this.#resumed(source, root, path)},
    walk(source, root, place, trail, after, item, spent, hits) as (
      select * from resumed union all ${this.#toNextGrant} union all ${this.#toNextChild})`;
  }

  /** Its source and its root, and then its path, if it stands inside the root. */
  get standing(): SQL {
    const source = sql`coalesce(${JSON.stringify(this.sources)} ->> source, '~')`;
    const start = sql`json_array(${source}, root)`;
    const path = sql`substr(json_insert(trail, '$[#]', after), 2)`;
    return sql`iif(place is null, ${start}, rtrim(${start}, ']') || ',' || ${path})`;
  }
}

export function listShared(db: Db, listing: Listing, holder: Holder): Promise<Found> {
  const walk = new Walk(listing, holder);
  const cursor = readCursor(listing);
  // A shorter one is from before the caller's role changed.
  const [source = "", root = "", ...path] = cursor.length > 1 ? cursor : [];
  const passed = walk.sources.filter((each) => each < source).length;
  const start = walk.sources[passed] === source ? walk.from(passed, root, path) : walk.from(passed, "", []);
  return readPage(db, listing, start, walk.standing);
}
