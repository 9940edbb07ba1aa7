import * as z from "zod";
import { endpoint } from "../endpoint.ts";
import * as f from "../fields.ts";
import { callerQuestion, decision, access as questions } from "./access.ts";
import { resources } from "./resources.ts";

const header = z
  .string()
  .max(8192)
  .regex(/^[\t -~\x80-\xff]*$/, "must be the value of a header")
  .nullish();

/** What an end client sent, for a question on their behalf. */
const client = {
  authorization: header.describe("Their `Authorization` header, whole."),
  api_key: header,
  workspace_id: header,
  ip: z.string().max(64).nullish().describe("Their address, for a key's list and the flood limits."),
  origin: header,
};

export type EndClient = z.output<z.ZodObject<typeof client>>;

/** What a backend asks about a request that it was sent. */
export const endClientQuestions = {
  authorize: endpoint({
    method: "POST",
    path: "/admin/authorize",
    summary: "Ask about an end client's request, and get the answer that they would",
    access: "service_key",
    body: callerQuestion.extend(client),
    data: decision,
    effect: "reads",
  }),
  authorizeBatch: endpoint({
    method: "POST",
    path: "/admin/authorize/batch",
    summary: "Ask many questions about an end client's request",
    access: "service_key",
    body: questions.authorizeBatch.body.extend(client),
    data: questions.authorizeBatch.data,
    effect: "reads",
  }),
  authorizeResources: endpoint({
    ...resources.list,
    method: "POST",
    path: "/admin/authorize/resources",
    summary: "List the resources of a type on which an end client holds a permission",
    access: "service_key",
    query: undefined,
    body: resources.list.query.extend({ ...client, type: z.string().max(100), limit: f.count.optional() }),
    effect: "reads",
  }),
};
