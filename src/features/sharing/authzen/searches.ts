// The three searches. A type, an id or an action that is not known finds nothing, and is no error.
import * as z from "zod";
import { ruleOn } from "../../../access/resources/checks.ts";
import { resourceCursor } from "../../../contract/api/resources.ts";
import { RESOURCE_ID, WORKSPACE } from "../../../contract/resources.ts";
import { findHolders } from "../../core/grants/holders.ts";
import { namePlace } from "../../core/grants/places.ts";
import { demandWorkspace } from "../../core/workspaces/records.ts";
import { listReached } from "../lists/reach.ts";
import { ownIdOf } from "../resources/records.ts";
import {
  action,
  actionNameOf,
  checkOf,
  type InWorkspace,
  memberOf,
  permissionOf,
  resource,
  subject,
  subjectIdOf,
  USER,
} from "./entities.ts";
import { evaluate } from "./evaluations.ts";

const MAX_RESULTS = 100;

/** A limit is the most that the caller wants, so a page may hold fewer. */
const page = z
  .object({
    token: resourceCursor,
    limit: z
      .int()
      .min(0)
      .optional()
      .transform((limit) => Math.min(limit || MAX_RESULTS, MAX_RESULTS)),
  })
  .prefault({});

export const subjectSearch = z.object({ subject: subject.omit({ id: true }), action, resource, page });
export const resourceSearch = z.object({ subject, action, resource: resource.pick({ type: true }), page });
export const actionSearch = z.object({ subject, resource });

interface Results {
  page: { next_token: string; count: number };
  results: object[];
}

function resultsOf(results: object[] = [], next?: string | null): Results {
  return { page: { next_token: next ?? "", count: results.length }, results };
}

export async function searchSubjects(call: InWorkspace, body: z.output<typeof subjectSearch>): Promise<Results> {
  const { roles, params } = call;
  const { type, id } = body.resource;
  const permission = permissionOf(body.action, type);
  const isKnown = roles.has(permission) && roles.resourceTypes.has(type) && RESOURCE_ID.test(id);
  const { limit, token: after } = body.page;
  const [found] = await Promise.all([
    body.subject.type === USER && isKnown
      ? findHolders(call, { place: namePlace(roles, params.id, type, id), permission, limit, after })
      : undefined,
    demandWorkspace(call.db, params.id),
  ]);
  return resultsOf(
    found?.holders.map((member) => ({ type: USER, id: subjectIdOf(member) })),
    found?.next,
  );
}

export async function searchResources(call: InWorkspace, body: z.output<typeof resourceSearch>): Promise<Results> {
  const [{ type }, workspaceId] = [body.resource, call.params.id];
  if (type === WORKSPACE) {
    const top = { type, id: workspaceId };
    return resultsOf((await evaluate(call, { ...body, resource: top })).decision ? [top] : []);
  }
  const member = await memberOf(call, body.subject);
  if (!member || !call.roles.resourceTypes.has(type)) return resultsOf();
  const listing = { workspaceId, type, limit: body.page.limit, cursor: body.page.token };
  const { items, next } = await listReached(call, member, permissionOf(body.action, type), listing);
  return resultsOf(
    items.map(({ key }) => ({ type, id: ownIdOf(key) })),
    next,
  );
}

/** Among the product's own permissions, and those named after the type. Rolecall's others are about no resource. */
export async function searchActions(call: InWorkspace, body: z.output<typeof actionSearch>): Promise<Results> {
  const member = await memberOf(call, body.subject);
  if (!member) return resultsOf();
  const { type } = body.resource;
  const permissions = [...call.roles.keys()].filter(
    (name) =>
      name.startsWith(`${type}:`) ||
      Object.hasOwn(call.settings.config.permissions, name) ||
      call.roles.grantedBy.has(name),
  );
  const { rulings } = await ruleOn(
    call,
    member,
    permissions.map((permission) => checkOf(member, permission, body.resource)),
  );
  const held = permissions.filter((_, n) => rulings[n]?.allowed);
  return resultsOf(held.map((permission) => ({ name: actionNameOf(permission, type) })));
}
