import { eq, type SQL } from "drizzle-orm";
import type * as z from "zod";
import type { Actor } from "../../../access/callers/callers.ts";
import { demand } from "../../../access/permissions/gate.ts";
import { type Call, type Memo, type Route, route } from "../../../access/requests/route.ts";
import { audit, edit } from "../../../access/writes/audit.ts";
import { commit } from "../../../access/writes/commit.ts";
import { remember } from "../../../access/writes/idempotency.ts";
import type { Step } from "../../../access/writes/steps.ts";
import { type Agent, agents, type Prompt, prompts, type Resource } from "../../../contract/api/agents.ts";
import { newId } from "../../../platform/crypto/tokens.ts";
import { exists, unchanged } from "../../../platform/db/batch.ts";
import { type AnyPage, readNewestFirst } from "../../../platform/db/paging.ts";
import { credentials, definitions, type ResourceKind, type ResourceRow } from "../../../platform/db/schema/agents.ts";
import { all, anyRow, differsFrom, fold, matches, only } from "../../../platform/db/sql.ts";
import { iso } from "../../../platform/time.ts";
import { isCredential } from "../credentials/lookup.ts";
import { isDefinition, readDefinition } from "./records.ts";

type Fields = Omit<z.output<typeof agents.update.body>, "instructions">;
type Acting<Extra> = Call<Actor> & Extra;
type ById = { params: { id: string } };

function presentCommon(row: ResourceRow): Resource {
  return {
    id: row.id,
    workspace_id: row.workspaceId,
    name: row.name,
    description: row.description,
    model: row.model,
    credential_id: row.credentialId,
    type: row.type,
    labels: row.labels,
    created_by_id: row.createdById,
    created_by_name: row.createdByName,
    created_at: iso(row.createdAt),
    updated_at: iso(row.updatedAt),
  };
}

function hasCredential(caller: Actor, id: string | null | undefined): Step[] {
  return id ? [exists(credentials, isCredential(caller.workspaceId, id), "credential (credential_id)")] : [];
}

/** The operations on one kind. Agents and prompts differ only in what their text is called. */
class Collection<Field extends string, Item> {
  readonly #kind: ResourceKind;
  readonly #field: Field;
  readonly #present: (row: ResourceRow) => Item;

  constructor(kind: ResourceKind, field: Field, present: (row: ResourceRow) => Item) {
    this.#kind = kind;
    this.#field = field;
    this.#present = present;
  }

  list = ({ db, caller, query }: Acting<{ query: z.output<typeof agents.list.query> }>): Promise<AnyPage<Item>> => {
    const where = all(
      isDefinition(caller, this.#kind),
      matches(definitions.search, query.name ?? query.q),
      query.type ? eq(definitions.type, query.type) : undefined,
    );
    return readNewestFirst(db, definitions, where, query, this.#present);
  };

  get = async (call: Acting<ById>): Promise<Item> =>
    this.#present(await readDefinition(call, this.#kind, call.params.id));

  create = async (
    call: Acting<{ body: Fields & { name: string } & Partial<Record<Field, string>> }>,
  ): Promise<Item> => {
    const { caller, body, now } = call;
    const row: ResourceRow = {
      id: newId(this.#kind),
      workspaceId: caller.workspaceId,
      kind: this.#kind,
      name: body.name,
      search: fold(body.name),
      description: body.description ?? null,
      content: body[this.#field] ?? "",
      model: body.model ?? null,
      credentialId: body.credential_id ?? null,
      type: body.type ?? null,
      labels: body.labels ?? [],
      createdById: caller.id,
      createdByName: caller.name,
      createdAt: now,
      updatedAt: now,
    };
    await commit(call, [
      ...hasCredential(caller, row.credentialId),
      call.db.insert(definitions).values(row),
      audit(`${this.#kind}.created`, { type: this.#kind, id: row.id, name: row.name }),
      ...(await remember(call, { id: row.id })),
    ]);
    return this.#present(row);
  };

  replay = async (call: Call<Actor>, { id }: Memo): Promise<Item> =>
    this.#present(await readDefinition(call, this.#kind, id));

  update = async (call: Acting<ById & { body: Fields & Partial<Record<Field, string>> }>): Promise<Item> => {
    const { name, description, model, credential_id: credentialId, type, labels } = call.body;
    const content: string | undefined = call.body[this.#field];
    const where = isDefinition(call.caller, this.#kind, call.params.id);
    const values = { name, search: name && fold(name), description, content, model, credentialId, type, labels };
    const update = call.db
      .update(definitions)
      .set({ ...values, updatedAt: call.now })
      .where(where)
      .returning();
    const changes = {
      name: edit(definitions.name, name),
      model: edit(definitions.model, model),
      credential_id: edit(definitions.credentialId, credentialId),
    };
    const results = await commit(call, [
      ...(await this.#mayChange(call, "updated", changes, differsFrom(definitions, values))),
      ...hasCredential(call.caller, credentialId),
      update,
    ]);
    return this.#present(only(results(update)));
  };

  delete = async (call: Acting<ById>): Promise<{ ok: true }> => {
    const where = isDefinition(call.caller, this.#kind, call.params.id);
    await commit(call, [...(await this.#mayChange(call, "deleted", {})), call.db.delete(definitions).where(where)]);
    return { ok: true };
  };

  /** Asks the role table about this very one, and gives the steps that hold the answer and record the change. */
  async #mayChange(
    call: Acting<ById>,
    verb: "updated" | "deleted",
    changes: Record<string, ReturnType<typeof edit>>,
    isChange?: SQL,
  ): Promise<Step[]> {
    const { id, createdById } = await readDefinition(call, this.#kind, call.params.id);
    demand(call.roles, call.caller, `${this.#kind}s:write`, createdById);
    const where = all(isDefinition(call.caller, this.#kind, id), eq(definitions.createdById, createdById));
    const target = { type: this.#kind, id, name: definitions.name };
    return [
      unchanged(anyRow(definitions, where)),
      audit(`${this.#kind}.${verb}`, target, { each: [definitions, all(where, isChange)], changes }),
    ];
  }
}

const agent = new Collection(
  "agent",
  "instructions",
  (row): Agent => ({ ...presentCommon(row), instructions: row.content }),
);
const prompt = new Collection(
  "prompt",
  "template",
  (row): Prompt => ({ ...presentCommon(row), template: row.content }),
);

export const definitionRoutes: Route[] = [
  route(agents.list, agent.list),
  route(agents.get, agent.get),
  route(agents.create, agent.create, { replay: agent.replay }),
  route(agents.update, agent.update),
  route(agents.delete, agent.delete),
  route(prompts.list, prompt.list),
  route(prompts.get, prompt.get),
  route(prompts.create, prompt.create, { replay: prompt.replay }),
  route(prompts.update, prompt.update),
  route(prompts.delete, prompt.delete),
];
