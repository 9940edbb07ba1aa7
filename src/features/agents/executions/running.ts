import { eq } from "drizzle-orm";
import type { Actor } from "../../../access/callers/callers.ts";
import { type Call, type Memo, type Route, route } from "../../../access/requests/route.ts";
import { runWithinQuota } from "../../../access/storage/quota.ts";
import { commit } from "../../../access/writes/commit.ts";
import { remember } from "../../../access/writes/idempotency.ts";
import { agents, prompts, type Run } from "../../../contract/api/agents.ts";
import type { Span } from "../../../contract/api/executions.ts";
import { jsonBytes } from "../../../contract/fields.ts";
import { newId } from "../../../platform/crypto/tokens.ts";
import { unchanged } from "../../../platform/db/batch.ts";
import { runMetered } from "../../../platform/db/meter.ts";
import {
  credentials,
  definitions,
  type ExecutionRow,
  executions,
  type ResourceRow,
} from "../../../platform/db/schema/agents.ts";
import { all, anyRow, type Statement } from "../../../platform/db/sql.ts";
import { ApiError, invalid } from "../../../platform/http/errors.ts";
import { defer } from "../../../platform/runtime.ts";
import { iso, SECOND_MS } from "../../../platform/time.ts";
import { type Provider, providerFor } from "../credentials/lookup.ts";
import { isDefinition, readDefinition } from "../definitions/records.ts";
import { type ChatRequest, complete } from "./completion.ts";
import { agentMessages, type Message, promptMessages, promptRecord, promptText } from "./messages.ts";
import { presentOutcome, readExecution } from "./records.ts";

/** With the largest reply, this keeps a row well under D1's 2 MB. */
const MAX_INPUT_BYTES = 256 * 1024;
const SAVE_ALLOWANCE_MS = 30 * SECOND_MS;

interface Started {
  id: string;
  traceId: string;
  model: string;
  deadlineAt: number;
  spans: [Span];
}

function span(name: string, parent: Span | null, startedAt: number, attributes: Span["attributes"]): Span {
  const ids = { span_id: newId("span"), parent_span_id: parent?.span_id ?? null };
  return { ...ids, name, status: "running", started_at: iso(startedAt), duration_ms: null, attributes };
}

/** Names the setting that chose the model, since that is the one to correct. */
function modelAdvice({ kind, model }: ResourceRow, { defaultModel }: Provider): string {
  if (model) return `Set the ${kind}'s model to one that the provider has.`;
  if (defaultModel) return `Set the credential's default_model, or the ${kind}'s model, to one that the provider has.`;
  return `That is the service's DEFAULT_MODEL. Set the ${kind}'s model, or the credential's default_model, to one that the provider has.`;
}

async function finish(call: Call<Actor>, started: Started, provider: Provider, request: ChatRequest): Promise<Run> {
  const calledAt = Date.now();
  const { httpStatus, ...result } = await complete(call.settings, provider, request);
  const endedAt = Date.now();
  const status = result.error === null ? "completed" : "failed";
  const [root] = started.spans;
  const attributes = { model: started.model, ...(httpStatus ? { http_status: httpStatus } : {}), ...result.tokenUsage };
  const spans: Span[] = [
    { ...root, status, duration_ms: endedAt - call.now },
    {
      ...span("prepare", root, call.now, { messages: request.messages.length }),
      status: "completed",
      duration_ms: calledAt - call.now,
    },
    { ...span("chat.completion", root, calledAt, attributes), status, duration_ms: endedAt - calledAt },
  ];
  const ending = { ...result, status, spans, durationMs: endedAt - call.now } as const;
  // Not through commit: the run was allowed when it began, and is recorded even if its caller has since been removed.
  const { db } = call;
  const { workspaceId } = call.caller;
  const store = (values: Partial<ExecutionRow>): Statement[] => [
    db
      .update(executions)
      .set(values)
      .where(all(eq(executions.workspaceId, workspaceId), eq(executions.id, started.id))),
  ];
  await runWithinQuota({ ...call, workspaceId, reserveOf: undefined }, store(ending)).catch((error) => {
    // The answer is paid for, so the caller still gets it.
    if (!(error instanceof ApiError)) throw error;
    return runMetered(db, store({ ...ending, output: null, spans: spans.slice(0, 1) }));
  });
  return { execution_id: started.id, content: result.output, ...presentOutcome({ ...started, ...ending }, endedAt) };
}

async function run(call: Call<Actor>, resource: ResourceRow, input: unknown, messages: Message[]): Promise<Run> {
  const { db, caller, settings, now } = call;
  if (jsonBytes(input) > MAX_INPUT_BYTES) throw invalid("input", "must be at most 256 KiB");
  const provider = await providerFor(call, caller.workspaceId, resource.credentialId);
  const started: Started = {
    id: newId("exec"),
    traceId: newId("trace"),
    model: resource.model ?? provider.defaultModel ?? settings.DEFAULT_MODEL,
    deadlineAt: Date.now() + settings.PROVIDER_TIMEOUT_MS + SAVE_ALLOWANCE_MS,
    spans: [span(`${resource.kind}.run`, null, now, { resource_id: resource.id })],
  };
  await commit(call, [
    unchanged(
      all(anyRow(definitions, isDefinition(caller, resource.kind, resource.id)), anyRow(credentials, provider.where)),
    ),
    db.insert(executions).values({
      ...started,
      workspaceId: caller.workspaceId,
      kind: resource.kind,
      resourceId: resource.id,
      resourceName: resource.name,
      status: "running",
      input,
      createdById: caller.id,
      createdByName: caller.name,
      createdAt: now,
    }),
    ...(await remember(call, { id: started.id })),
  ]);
  const finishing = finish(call, started, provider, {
    model: started.model,
    messages,
    modelAdvice: modelAdvice(resource, provider),
  });
  // So that the result is stored even if the client hangs up.
  defer(call.context, finishing);
  return finishing;
}

/** The first request's run, as far as it has got. */
async function replay(call: Call<Actor>, { id }: Memo): Promise<Run> {
  const row = await readExecution(call, eq(executions.id, id));
  return { execution_id: id, content: row.output, ...presentOutcome(row, Date.now()) };
}

export const runRoutes: Route[] = [
  route(
    agents.execute,
    async (call) => {
      const agent = await readDefinition(call, "agent", call.params.id);
      const { input } = call.body;
      return run(call, agent, input, agentMessages(agent.content, input));
    },
    { replay },
  ),

  route(
    prompts.run,
    async (call) => {
      const prompt = await readDefinition(call, "prompt", call.params.id);
      return run(call, prompt, promptRecord(call.body), promptMessages(prompt.content, call.body));
    },
    { replay },
  ),

  route(prompts.preview, async (call) => {
    const prompt = await readDefinition(call, "prompt", call.params.id);
    return { content: promptText(prompt.content, call.body) };
  }),
];
