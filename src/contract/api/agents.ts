import * as z from "zod";
import { endpoint, needing } from "../endpoint.ts";
import * as f from "../fields.ts";

// By its size on the wire, where a control character takes six bytes: a page of a hundred must fit in memory.
const longText = z
  .string()
  .refine((text) => f.jsonBytes(text) <= 128 * 1024, "must be at most 128 KiB as JSON")
  .describe("At most 128 KiB as JSON.");
const label = z.string().max(200);
const labels = z.union(
  [z.array(label).max(50), z.record(label, label).refine((map) => Object.keys(map).length <= 50)],
  {
    error: "must be up to 50 short strings, as a list or by name",
  },
);

export const modelName = z.string().trim().min(1).max(200);

/** A list's filter on one field. SDKs send it empty to mean no filter. */
export const exactly = f.search.describe("Only those with exactly this value.");

const commonFields = {
  description: f.description.optional(),
  model: modelName.nullish(),
  credential_id: f.id.nullish().describe("Without it, runs use the workspace's default credential."),
  type: label.nullish(),
  labels: labels.optional(),
};

const common = z.object({
  id: f.text,
  workspace_id: f.text,
  name: f.text,
  description: f.maybeText,
  model: f.maybeText,
  credential_id: f.maybeText,
  type: f.maybeText,
  labels,
  created_by_id: f.text,
  created_by_name: f.text,
  created_at: f.time,
  updated_at: f.time,
});

const agent = common.extend({ instructions: f.text }).meta({ id: "Agent" });
const prompt = common.extend({ template: f.text }).meta({ id: "Prompt" });

export type Resource = z.infer<typeof common>;
export type Agent = z.infer<typeof agent>;
export type Prompt = z.infer<typeof prompt>;

function crud<const Kind extends "agents" | "prompts", Data extends z.ZodType, Own extends z.ZodRawShape>(
  kind: Kind,
  one: string,
  data: Data,
  own: Own,
) {
  const reads = { access: { permission: `${kind}:read` }, data } as const;
  const writes = { access: { permission: `${kind}:write` }, data, effect: "harmless" } as const;
  const fields = { name: f.name, ...commonFields, ...own };
  const query = f.pageQuery.extend({
    name: f.search.describe("Part of the name."),
    q: f.search.describe("The same."),
    type: exactly,
  });
  return {
    list: endpoint({ ...reads, method: "GET", path: `/${kind}`, summary: `List ${kind}`, query, list: "page" }),
    create: endpoint({
      ...writes,
      method: "POST",
      path: `/${kind}`,
      summary: `Create ${one}`,
      idempotent: true,
      body: z.object(fields),
      statuses: [201],
    }),
    get: endpoint({ ...reads, method: "GET", path: `/${kind}/:id`, summary: `Read ${one}` }),
    update: endpoint({
      ...writes,
      method: "PATCH",
      path: `/${kind}/:id`,
      summary: `Change ${one}`,
      body: f.patch(fields),
    }),
    delete: endpoint({ ...writes, method: "DELETE", path: `/${kind}/:id`, summary: `Delete ${one}`, data: f.done }),
  };
}

const tokenUsage = z.object({ prompt_tokens: f.count, completion_tokens: f.count, total_tokens: f.count });

export const outcome = z.object({
  trace_id: f.text,
  status: z.enum(["running", "completed", "failed"]),
  output: z.object({ content: f.text }).nullable().describe("A failed run has one if part of an answer came."),
  error: f.maybeText,
  error_code: z
    .enum([
      "timeout",
      "unreachable",
      "rate_limited",
      "provider_error",
      "too_large",
      "malformed",
      "interrupted",
      "refused",
      "content_filter",
      "truncated",
    ])
    .nullable(),
  token_usage: tokenUsage.nullable(),
  duration_ms: f.count.nullable(),
});

const run = outcome
  .extend({ execution_id: f.text, content: f.maybeText.describe("The same as `output.content`.") })
  .meta({ id: "Run" });
export type Run = z.infer<typeof run>;

const named = z.record(z.string(), z.unknown());
const promptInput = z.object({
  input: named.default({}).describe("The template's variables."),
  user_prompt: z.string().nullish().describe("Sent as it is, in place of the template."),
});

export const agents = needing("agents", {
  ...crud("agents", "an agent", agent, { instructions: longText.optional() }),
  execute: endpoint({
    method: "POST",
    path: "/agents/:id/execute",
    summary: "Run an agent",
    idempotent: true,
    access: { permission: "agents:execute" },
    body: z.object({
      input: z
        .union([z.string().min(1), named], "must be text or an object")
        .describe("An object is sent to the model as JSON."),
    }),
    data: run,
    effect: "harmless",
  }),
});

export const prompts = needing("agents", {
  ...crud("prompts", "a prompt", prompt, { template: longText.optional() }),
  run: endpoint({
    method: "POST",
    path: "/prompts/:id/run",
    summary: "Render a prompt and send it to the model",
    idempotent: true,
    access: { permission: "prompts:execute" },
    body: promptInput.extend({ system_prompt: z.string().nullish().describe("Sent as the system message.") }),
    data: run,
    effect: "harmless",
  }),
  preview: endpoint({
    method: "POST",
    path: "/prompts/:id/preview",
    summary: "Render a prompt, with no model",
    access: { permission: "prompts:read" },
    body: promptInput,
    data: z.object({ content: f.text }),
    effect: "reads",
  }),
});
