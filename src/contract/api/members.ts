import * as z from "zod";
import { endpoint } from "../endpoint.ts";
import * as f from "../fields.ts";
import { GRANTABLE_ROLES, ROLES } from "../permissions.ts";

export const grantableRole = z.enum(GRANTABLE_ROLES, "must be admin or user; ownership moves only by transfer");

const member = z
  .object({
    user_id: f.text,
    email: f.text,
    name: f.text,
    role: z.enum(ROLES),
    mfa_enabled: z.boolean(),
    joined_at: f.time,
  })
  .meta({ id: "Member" });

const removal = z
  .object({
    user_id: f.text,
    api_keys: z
      .array(z.object({ id: f.text, name: f.text, prefix: f.text }))
      .describe("The live keys this member created, up to 100. They go on working unless `api_keys_revoked`."),
    api_keys_revoked: z.boolean(),
  })
  .meta({ id: "Removal" });

export type Member = z.infer<typeof member>;
export type Removal = z.infer<typeof removal>;

export const members = {
  list: endpoint({
    method: "GET",
    path: "/members",
    summary: "List members",
    access: { permission: "members:read" },
    query: f.pageQuery.extend({ q: f.search, role: z.enum(ROLES).optional() }),
    data: member,
    list: "page",
  }),
  update: endpoint({
    method: "PATCH",
    path: "/members/:user_id",
    summary: "Change a member's role",
    access: { permission: "members:write" },
    body: z.object({ role: grantableRole }),
    data: member,
  }),
  remove: endpoint({
    method: "DELETE",
    path: "/members/:user_id",
    summary: "Remove a member, or leave",
    access: { permission: "members:write", orSelf: "user_id" },
    query: z.object({ revoke_api_keys: f.flag }),
    data: removal,
  }),
};
