import { type CallTo, type Route, route } from "../../../access/requests/route.ts";
import { commit } from "../../../access/writes/commit.ts";
import { inLiveWorkspace, removeEvenIfDeleted } from "../../../access/writes/removals.ts";
import type { Step } from "../../../access/writes/steps.ts";
import { backend as api } from "../../../contract/api/backend.ts";
import { ensure, StaleRead } from "../../../platform/db/batch.ts";
import { resources } from "../../../platform/db/schema/sharing.ts";
import { noRow } from "../../../platform/db/sql.ts";
import { noSuchResource } from "../../core/grants/places.ts";
import { commitSharing } from "../../core/membership/sponsor-review.ts";
import { demandWorkspace } from "../../core/workspaces/records.ts";
import { change, freeKey, make, outcomeOf, remove, type Wanted } from "./changes.ts";
import { isResource, type Placed, presentResource, readResource } from "./records.ts";
import { keyIn, readWanted } from "./wanted.ts";

type Put = CallTo<typeof api.putResource>;

class KeyTaken extends Error {}

/** Most PUTs make something. So that is tried at once, beside the read that the others need. */
async function put(call: Put, wanted: Wanted): Promise<Placed> {
  const { workspaceId, key } = wanted.place;
  async function makeAfter(first: Step[]): Promise<Placed> {
    const steps = [inLiveWorkspace(workspaceId), ...first, ...make(call, wanted)];
    const subjects = wanted.grants.map(({ subject }) => subject);
    await commitSharing(call, steps, { workspaceId, isAddition: true }, subjects);
    call.reply.status = 201;
    return outcomeOf(wanted);
  }
  const isFree = ensure(noRow(resources, isResource(workspaceId, key)), () => new KeyTaken());
  const reading = readResource(call.db, workspaceId, key);
  const [making] = await Promise.allSettled([makeAfter([isFree]), reading]);
  if (making.status === "fulfilled") return making.value;
  if (!(making.reason instanceof KeyTaken)) throw making.reason;

  const stored = await reading;
  if (!stored) throw new StaleRead();
  if (!stored.isLive) return makeAfter(freeKey(call, wanted.place, stored));
  const changed = outcomeOf(wanted, stored);
  const isAddition = changed.parent === stored.parent;
  await commit(call, [inLiveWorkspace(workspaceId), ...change(call, wanted, stored)], { workspaceId, isAddition });
  return changed;
}

export const resourceRoutes: Route[] = [
  route(api.putResource, async (call) => presentResource(await put(call, readWanted(call)))),

  route(api.getResource, async ({ db, params }) => {
    const [stored] = await Promise.all([readResource(db, params.id, keyIn(params)), demandWorkspace(db, params.id)]);
    if (!stored?.isLive) throw noSuchResource();
    return presentResource(stored);
  }),

  route(api.deleteResource, async (call) => {
    const workspaceId = call.params.id;
    await removeEvenIfDeleted(call, workspaceId, (isThere) =>
      commit(call, [isThere, ...remove(call, workspaceId, keyIn(call.params))], { workspaceId }),
    );
    return { ok: true };
  }),
];
