import * as z from "zod";
import { MAX_BULK_MEMBERS } from "../bulk.ts";
import { endpoint } from "../endpoint.ts";
import * as f from "../fields.ts";
import { GRANTABLE_ROLES, ROLES } from "../permissions.ts";

const grantableRole = z.enum(GRANTABLE_ROLES, "must be admin or user; ownership moves only by transfer");

/** Either names the role. Sent together, they must agree on its rank. */
export const roleChoice = z.object({ role: grantableRole.optional(), role_id: f.id.optional() });
export type RoleChoice = z.output<typeof roleChoice>;
export const requiredRoleChoice = roleChoice.refine(({ role, role_id }) => role ?? role_id, {
  path: ["role"],
  error: "is required, unless role_id is sent",
});

export const member = z
  .object({
    user_id: f.text,
    email: f.text,
    email_unproved: z
      .literal(true)
      .optional()
      .describe("They came by a join link and have not proved the address, so it may be anyone's. Left out otherwise."),
    name: f.text,
    role: z.enum(ROLES).describe("The rank."),
    role_id: f.roleId,
    guest: f.guest,
    mfa_enabled: z.boolean(),
    has_passkey: z.boolean().describe("One that verifies its holder, and so counts as two factors."),
    managed_by_directory: z.boolean().describe("The workspace's directory lists them, and can remove them."),
    role_from_directory: z
      .boolean()
      .describe("The directory's groups decide their role, so it cannot be changed here."),
    role_ceiling_id: f.maybeText.describe(
      "After a removal, no group raises them past the role of whoever brought them back. Setting their role replaces it.",
    ),
    confirmed: z
      .boolean()
      .describe("False if a directory added them, until they choose to be here. An owner must have."),
    suspended: z.boolean().describe("A suspended account keeps its seat, and cannot sign in."),
    joined_at: f.time,
  })
  .meta({ id: "Member" });

const named = z.object({ id: f.text, name: f.text });

export const footprint = z
  .object({
    api_keys: z
      .array(named.extend({ prefix: f.text }))
      .describe("The live keys that they made, or whose secret they have seen."),
    webhooks: z.array(named).describe("Those that are on, and whose address they set. The name is its host."),
    credentials: z.array(named).describe("Those that are on, and whose address they set."),
    invitations: z
      .array(z.object({ id: f.text, email: f.text }))
      .describe("The pending ones that they sent, themselves or through a key."),
    join_links: z
      .array(named)
      .optional()
      .describe("The open ones that they made, themselves or through a key. Left out when there are none."),
    used_join_links: z
      .array(named)
      .optional()
      .describe("The open ones that they came by. Left out when there are none, and for the person themselves."),
    scim_tokens: z.array(named).optional().describe("Those that they made as the owner. Left out when there are none."),
    connections: z
      .array(named.extend({ client_id: f.maybeText }))
      .optional()
      .describe(
        "Their connected apps and personal tokens, which end with the membership. Left out when there are none.",
      ),
    sponsorships: z
      .array(named.extend({ type: z.enum(["domain", "sso", "role_mappings"]) }))
      .optional()
      .describe(
        "The open domains, provider and group roles that they set up as the owner. Left out when there are none.",
      ),
    grants: z
      .array(z.object({ resource: f.text, subject: f.text, role: f.text }))
      .optional()
      .describe("The live grants that they gave. Those to others stay when they go. Left out when there are none."),
  })
  .meta({
    id: "Footprint",
    description: "What would let a person back in, or go on reaching them. Up to 100 of each.",
  });

/** The footprint as it was before the change, and what became of it. */
const cleanUp = footprint.extend({
  api_keys_revoked: z.boolean(),
  integrations_disabled: z.boolean(),
  join_links_revoked: z.boolean().optional().describe("Of `used_join_links`, and left out with it."),
});
export const removal = cleanUp.extend({ user_id: f.text }).meta({ id: "Removal" });

const REVOKE =
  "Also revokes the keys in their footprint and the invitations that those sent. For the owner, SCIM tokens too.";
const DISABLE = "Also turns off the webhooks, credentials and sponsorships in their footprint.";
const REVOKE_LINKS = "Also revokes the join links that they came by. Left out, it follows revoke_api_keys.";
export const cleanUpQuery = z.object({
  revoke_api_keys: f.flag.describe(REVOKE),
  disable_integrations: f.flag.describe(DISABLE),
  revoke_join_links: z.stringbool().optional().describe(REVOKE_LINKS),
});
/** A PATCH takes them in its body too. */
export const cleanUpFields = {
  revoke_api_keys: z.boolean().optional().describe(REVOKE),
  disable_integrations: z.boolean().optional().describe(DISABLE),
  revoke_join_links: z.boolean().optional().describe(REVOKE_LINKS),
};

export const changedMember = member.extend(cleanUp.shape);
export const bulkChange = roleChoice
  .extend({
    action: z.enum(["remove", "set_role"]),
    user_ids: z.array(f.id).min(1).max(MAX_BULK_MEMBERS),
    ...cleanUpFields,
  })
  .refine(({ action, role, role_id }) => (action === "set_role") === ((role ?? role_id) !== undefined), {
    path: ["role"],
    error: "or role_id must be sent with set_role, and neither with remove",
  });
export const bulkResult = cleanUp
  .extend({
    user_ids: z.array(f.text),
    members: z.array(member).describe("As they now are. Empty after a removal."),
  })
  .meta({ id: "BulkResult", description: "The footprint is that of all of them together." });

export const memberQuery = f.pageQuery.extend({
  q: f.search,
  role: z.enum(ROLES).optional(),
  guest: z.stringbool().optional().describe("Only guests, or only the others."),
  role_id: f.id.optional(),
});

export type BulkResult = z.infer<typeof bulkResult>;
export type Footprint = z.infer<typeof footprint>;
export type Member = z.infer<typeof member>;
export type Removal = z.infer<typeof removal>;

export const members = {
  list: endpoint({
    method: "GET",
    path: "/members",
    summary: "List members",
    access: { permission: "members:read" },
    query: memberQuery,
    data: member,
    list: "page",
  }),
  get: endpoint({
    method: "GET",
    path: "/members/:user_id",
    summary: "Read a member",
    access: { permission: "members:read" },
    data: member,
  }),
  update: endpoint({
    method: "PATCH",
    path: "/members/:user_id",
    summary: "Change a member's role",
    access: { permission: "members:write" },
    query: cleanUpQuery,
    body: requiredRoleChoice.safeExtend(cleanUpFields),
    data: changedMember,
    effect: "narrows",
  }),
  bulk: endpoint({
    method: "POST",
    path: "/members/bulk",
    summary: "Remove many members or give them a role, all or none",
    access: { permission: "members:write" },
    body: bulkChange,
    data: bulkResult,
    effect: "narrows",
  }),
  confirm: endpoint({
    method: "POST",
    path: "/members/confirm",
    summary: "Choose to be in a workspace that its directory added you to",
    access: "person",
    data: member,
    effect: "harmless",
  }),
  footprint: endpoint({
    method: "GET",
    path: "/members/:user_id/footprint",
    summary: "What a member would leave behind",
    access: { permission: "members:write", orSelf: "user_id", isWayOut: true },
    data: footprint,
  }),
  remove: endpoint({
    method: "DELETE",
    path: "/members/:user_id",
    summary: "Remove a member, or leave",
    access: { permission: "members:write", orSelf: "user_id", isWayOut: true },
    query: cleanUpQuery,
    data: removal,
    effect: "narrows",
  }),
};
