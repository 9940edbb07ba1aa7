import type * as z from "zod";
import { bindingCaller } from "../access/callers/binding.ts";
import { connectionOf } from "../access/callers/callers.ts";
import type { AuditEntry } from "../contract/api/audit.ts";
import type { backend } from "../contract/api/backend.ts";
import { presentEntry } from "../features/core/audit/entries.ts";
import { BAD_ACTOR } from "../features/integrations/product-events/actor.ts";
import { sentenceOf } from "../features/integrations/product-events/sentence.ts";
import { parseAddress } from "../platform/addresses.ts";
import { newId } from "../platform/crypto/tokens.ts";
import { type Workspace, type World, workspaceOf } from "./world.ts";

type Body = z.output<typeof backend.recordEvent.body>;

function actorOf(world: World, workspace: Workspace, { actor_id: id, connection_id: via }: Body): AuditEntry["actor"] {
  if (!id && via) throw BAD_ACTOR.missing();
  if (!id) return bindingCaller;
  const theirs = [...world.credentials.values()].filter((caller) => caller.id === id);
  const actor = workspace.members.get(id) ?? theirs.find(({ workspaceId }) => workspaceId === workspace.id);
  if (!actor) throw BAD_ACTOR.stranger();
  const connection = theirs.map(connectionOf).find((each) => via && each?.id === via);
  if (via && !connection) throw BAD_ACTOR.connection();
  return {
    type: actor.type,
    id,
    name: actor.type === "user" ? actor.email : actor.name,
    via: connection && { connection_id: connection.id, client_id: connection.clientId, name: connection.name },
  };
}

export function recordEvent(world: World, workspaceId: string, body: Body): AuditEntry {
  const { action, target, changes = {}, ip } = body;
  const sentence = sentenceOf(world.settings.config, action);
  const workspace = workspaceOf(world, workspaceId);
  const actor = actorOf(world, workspace, body);
  const entry = presentEntry({
    id: newId("evt"),
    workspaceId,
    action,
    sentence,
    actorType: actor.type,
    actorId: actor.id,
    actorName: actor.name,
    actorVia: actor.via ?? null,
    targetType: target.type,
    targetId: target.id,
    targetName: target.name ?? target.id,
    changes,
    ip: ip && parseAddress(ip) ? ip : null,
    createdAt: Date.now(),
  });
  workspace.events.push(entry);
  return entry;
}
