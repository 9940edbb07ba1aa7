import * as z from "zod";
import { endpoint } from "../endpoint.ts";
import * as f from "../fields.ts";

const access = { permission: "workspace:security" } as const;

const revokeFootprint = z
  .boolean()
  .describe(
    "Deactivating someone also revokes their API keys and the join links that they came by, and turns off the webhooks and credentials that they set.",
  );

const scimToken = z
  .object({
    id: f.text,
    name: f.text,
    prefix: f.text,
    base_url: f.text.describe("To paste into the directory, with the token."),
    revoke_footprint: revokeFootprint,
    known_to_former_owner: z.boolean().describe("Whoever made it is no longer the owner. Replace it."),
    last_used_at: f.maybeTime,
    created_at: f.time,
  })
  .meta({ id: "ScimToken" });

const mappings = z.array(
  z.object({ group: z.string().trim().min(1).max(255).describe("Its name or id, matched exactly."), role_id: f.id }),
);
const NO_MATCH = "For someone in none of the groups. `user` when there are mappings and this is left out.";
const roleMappings = z
  .object({ mappings, default_role_id: f.maybeText.describe(NO_MATCH), version: f.version })
  .meta({ id: "RoleMappings" });

export type ScimToken = z.infer<typeof scimToken>;
export type RoleMappings = z.infer<typeof roleMappings>;

export const scimTokens = {
  list: endpoint({
    method: "GET",
    path: "/scim-tokens",
    summary: "List the workspace's SCIM tokens",
    access,
    query: f.pageQuery,
    data: scimToken,
    list: "page",
  }),
  create: endpoint({
    method: "POST",
    path: "/scim-tokens",
    summary: "Make a token for a directory",
    access,
    body: z.object({ name: f.name, revoke_footprint: revokeFootprint.default(false) }),
    data: scimToken.extend({ token: f.text.describe("Shown this once.") }),
    statuses: [201],
    idempotent: true,
    effect: "harmless",
  }),
  update: endpoint({
    method: "PATCH",
    path: "/scim-tokens/:id",
    summary: "Change a SCIM token's name or setting",
    access,
    body: f.patch({ name: f.name, revoke_footprint: revokeFootprint }),
    data: scimToken,
    effect: "harmless",
  }),
  revoke: endpoint({
    method: "DELETE",
    path: "/scim-tokens/:id",
    summary: "Revoke a SCIM token",
    access,
    data: f.done,
    effect: "narrows",
  }),
};

export const roleMappingApi = {
  get: endpoint({
    method: "GET",
    path: "/role-mappings",
    summary: "Read which of the provider's groups get which role",
    access,
    data: roleMappings,
  }),
  set: endpoint({
    method: "PUT",
    path: "/role-mappings",
    summary: "Replace the mappings; the first that matches wins",
    access,
    body: z.object({
      mappings: mappings.max(100),
      default_role_id: f.id.nullish().describe(NO_MATCH),
      version: f.sentVersion,
    }),
    data: roleMappings,
    effect: "narrows",
  }),
};
