// What a request asks of a group, whichever form it came in.
import { type Attributes, demandText, get, textOf } from "./attributes.ts";
import { type Condition, entriesOf } from "./filters.ts";
import { ScimError } from "./format.ts";
import { type Operation, readOperations, resolve } from "./patch.ts";

/** Their ids go to D1 as one parameter, which may hold 2 MB. */
const MAX_MEMBERS = 50_000;
const RECORD_ID = /^dus_[0-9a-f]{24}$/;

export interface GroupChange {
  name?: string;
  externalId?: string | null;
  added: Set<string>;
  removed: Set<string>;
  /** Everyone goes who is not in `added`. */
  isWholeList: boolean;
}

/** An id that is none of ours names nobody, as one whose user was deleted does. */
function idsIn(value: unknown): string[] {
  const items = value === undefined ? [] : [value].flat();
  const ids = items.map((item) => get(item, "value"));
  if (!ids.every((id) => typeof id === "string") || ids.length > MAX_MEMBERS)
    throw new ScimError(
      "invalidValue",
      `members must be a list of at most ${MAX_MEMBERS}, each with a user's id as its value.`,
    );
  return ids.filter((id) => RECORD_ID.test(id));
}

function namedBy(filter: Condition): unknown[] {
  if ("op" in filter && filter.op === "or") return filter.parts.flatMap(namedBy);
  if ("name" in filter && filter.name.toLowerCase() === "value") return [{ value: filter.value }];
  throw new ScimError("invalidPath", 'A member is named as members[value eq "id"].');
}

function changeMembers(change: GroupChange, { op, filter, subName, value }: Operation): void {
  if (subName) throw new ScimError("invalidPath", "A member is added or removed whole.");
  if (filter && op !== "remove") throw new ScimError("invalidPath", "A filter on members goes only with remove.");
  // Entra removes one member with a value and no filter, which by the letter would empty the group.
  if (op === "replace" || (op === "remove" && !filter && value === undefined))
    Object.assign(change, { added: new Set(), removed: new Set(), isWholeList: true });
  const [into, outOf] = op === "remove" ? [change.removed, change.added] : [change.added, change.removed];
  for (const id of idsIn(filter ? namedBy(filter) : value)) {
    into.add(id);
    outOf.delete(id);
  }
}

export function readPatch(body: Attributes): GroupChange {
  const change: GroupChange = { added: new Set(), removed: new Set(), isWholeList: false };
  for (const operation of readOperations(body).map(resolve)) {
    const name = operation.schema ? "" : operation.name.toLowerCase();
    const value = operation.op === "remove" ? undefined : operation.value;
    // Nothing else of a group is kept. Okta sends its id along with a new name.
    if (name === "members") changeMembers(change, operation);
    else if (name === "displayname") change.name = demandText(value, "displayName");
    else if (name === "externalid") change.externalId = textOf(value, "externalId") ?? null;
  }
  if (change.added.size + change.removed.size > MAX_MEMBERS)
    throw new ScimError("invalidValue", `One request can name ${MAX_MEMBERS} members.`);
  return change;
}

/** What is left out stays as it was. What is null is emptied. */
export function readWhole(body: Attributes): GroupChange & { name: string } {
  const given = new Map(entriesOf(body).map(([name, value]) => [name.toLowerCase(), value]));
  const externalId = given.get("externalid");
  return {
    name: demandText(given.get("displayname"), "displayName"),
    externalId: externalId === null ? null : textOf(externalId, "externalId"),
    added: new Set(idsIn(given.get("members") ?? [])),
    removed: new Set(),
    isWholeList: given.has("members"),
  };
}
