// What a request for one resource asks, as far as the configuration alone can judge it.
import type { CallTo } from "../../../access/requests/route.ts";
import type { backend } from "../../../contract/api/backend.ts";
import { RESOURCE_ID, typeOf, WORKSPACE, workspaceResource } from "../../../contract/resources.ts";
import { invalid } from "../../../platform/http/errors.ts";
import { type NewGrant, readRole } from "../../core/grants/changes.ts";
import { type NamedPlace, namePlace, noSuchResource } from "../../core/grants/places.ts";
import { readSubject } from "../../core/grants/subjects.ts";
import type { Wanted } from "./changes.ts";
import { ownIdOf, readType } from "./records.ts";
import { noSuchParent } from "./tree.ts";

type Put = Pick<CallTo<typeof backend.putResource>, "roles" | "params" | "body">;

function readParent({ roles }: Put, { workspaceId, type }: NamedPlace, key: string): NamedPlace {
  const allowed = [...new Set([...type.parents, WORKSPACE])];
  if (!allowed.includes(typeOf(key))) throw invalid("parent", `a ${type.id} can lie only in: ${allowed.join(", ")}`);
  if (typeOf(key) === WORKSPACE && key !== workspaceResource(workspaceId)) throw noSuchParent();
  return namePlace(roles, workspaceId, typeOf(key), ownIdOf(key));
}

function readGrants(place: NamedPlace, given: NonNullable<Put["body"]["grants"]>): NewGrant[] {
  return given.map(({ subject, role }, n) => {
    const field = `grants.${n}.subject`;
    if (given.findIndex((other) => other.subject === subject) < n) throw invalid(field, "can have only one role");
    return {
      place,
      subject: readSubject(subject, field),
      role: readRole(place, role, `grants.${n}.role`),
      expiresAt: null,
    };
  });
}

export function readWanted(call: Put): Wanted {
  const { roles, params, body } = call;
  const type = readType(roles, params.type);
  if (!RESOURCE_ID.test(params.resource_id)) throw invalid("resource_id", "must be up to 255 characters on one line");
  const place = namePlace(roles, params.id, type.id, params.resource_id);
  const parent = body.parent === null ? workspaceResource(params.id) : body.parent;
  return {
    place,
    name: body.name,
    parent: parent === undefined ? undefined : readParent(call, place, parent),
    grants: readGrants(place, body.grants ?? []),
  };
}

/** Its type need not be in the configuration, so that what is left of a dropped type can be found and deleted. */
export function keyIn({ type, resource_id: id }: Put["params"]): string {
  if (type.includes(":")) throw noSuchResource();
  return `${type}:${id}`;
}
