// Finds each resource's path up to the workspace: in memory, then at a replica, and on the primary only if it may be new.
import { MAX_RESOURCE_DEPTH, workspaceResource } from "../../contract/resources.ts";
import { defer } from "../../platform/runtime.ts";
import { leaseFor } from "../lease/lease.ts";
import type { Lookup } from "../lease/lookup.ts";
import type { Fact } from "../lease/memory.ts";
import { refuseIfLimited } from "../lease/refusals.ts";
import { countMiss } from "../limits/counting.ts";
import type { Call } from "../requests/route.ts";
import { type Asker, factIds, factsLookup, type Node } from "./facts.ts";
import { type Grant, type Groups, NO_GROUPS, type Place } from "./rule.ts";

export interface Paths {
  /** By key. One that the workspace does not have is left out. */
  paths: Map<string, Place[]>;
  groups: Groups;
}

type Recall = (id: string) => unknown;

/** Undefined if a fact on the way is missing, or is of a resource that has since been made again. */
function pathOf(recall: Recall, { workspaceId, userId }: Asker, key: string): Place[] | undefined {
  const path: Place[] = [];
  let node = recall(factIds.node(workspaceId, key)) as Node | undefined;
  // Facts from before and after a move can form a circle.
  while (node && path.length <= MAX_RESOURCE_DEPTH) {
    if (node.isCrowded && userId !== null) {
      const own = recall(factIds.ownGrants(node, userId)) as Grant[] | undefined;
      if (!own) return undefined;
      path.push({ ...node, grants: [...own, ...node.grants] });
    } else path.push(node);
    const { parent }: Node = node;
    if (!parent) return path;
    node = recall(parent.factId) as Node | undefined;
    if (node?.id !== parent.id) return undefined;
  }
  return undefined;
}

/** One request's search. Each source of facts settles what it can, and the next is asked for the rest. */
class Search implements Paths {
  readonly paths = new Map<string, Place[]>();
  groups = NO_GROUPS;
  readonly #asker: Asker;
  #open: string[];
  #lacksGroups: boolean;
  /** The workspace's own facts, which every path needs and no source is asked for twice. */
  readonly #top = new Map<string, unknown>();
  readonly #topKey: string;

  constructor(asker: Asker, keys: Iterable<string>) {
    this.#asker = asker;
    this.#topKey = workspaceResource(asker.workspaceId);
    this.#open = [...new Set([this.#topKey, ...keys])];
    this.#lacksGroups = asker.userId !== null;
  }

  get isDone(): boolean {
    return this.#open.length === 0 && !this.#lacksGroups;
  }

  get lookup(): Lookup<Fact[]> {
    return factsLookup(this.#asker, this.#open, this.#lacksGroups);
  }

  /** `source` is told which key a fact is wanted for. */
  take(source: (id: string, key: string) => unknown): void {
    const groups = this.#lacksGroups && (source(factIds.groups(this.#asker), this.#topKey) as Groups | undefined);
    if (groups) [this.groups, this.#lacksGroups] = [groups, false];
    this.#open = this.#open.filter((key) => {
      const recall: Recall = (id) => {
        const value = this.#top.get(id) ?? source(id, key);
        if (key === this.#topKey) this.#top.set(id, value);
        return value;
      };
      if (key === this.#topKey) this.#top.clear();
      const path = pathOf(recall, this.#asker, key);
      if (path) this.paths.set(key, path);
      return !path;
    });
  }

  takeRead(facts: Fact[] = []): void {
    const values = new Map(facts.map(({ id, value }) => [id, value]));
    this.take((id) => values.get(id));
  }
}

/** Each path ends with the workspace, whose own is always among them. */
export async function findPaths(call: Call, asker: Asker, keys: Iterable<string>): Promise<Paths> {
  const lease = leaseFor(call.runtime);
  const search = new Search(asker, keys);
  const [{ memory }, now, ageing] = [lease, Date.now(), new Set<string>()];
  if (memory) search.take((id, key) => memory.get(id, now, () => ageing.add(key)));
  if (ageing.size > 0) {
    const again = factsLookup(asker, [...ageing], asker.userId !== null);
    defer(call.context, lease.bookmark ? lease.fromReplica(again) : lease.fromPrimary(again));
  }
  if (!search.isDone) search.takeRead(await lease.fromReplica(search.lookup));
  if (search.isDone) return search;

  // Making a resource does not wait, so only the primary can say that there is none.
  refuseIfLimited(call, call.route);
  search.takeRead(await lease.fromPrimaryRenewing(search.lookup));
  if (!search.isDone && call.caller) countMiss(call, call.route, call.caller);
  return search;
}
