import * as z from "zod";
import { endpoint } from "../endpoint.ts";
import * as f from "../fields.ts";
import { offeredPlan, storedPlan } from "../names.ts";
import { ROLES, SYSTEM_ROLES } from "../permissions.ts";
import { user } from "./accounts.ts";
import { adminDomains } from "./admin-domains.ts";
import { adminAuditQuery, auditEntry } from "./audit.ts";
import { adminDeletedWorkspace, deleting, restored } from "./deleted-workspaces.ts";
import { endClientQuestions } from "./end-clients.ts";
import {
  bulkChange,
  bulkResult,
  changedMember,
  cleanUpFields,
  cleanUpQuery,
  footprint,
  member,
  memberQuery,
  removal,
  requiredRoleChoice,
} from "./members.ts";
import { stats } from "./stats.ts";
import { deals } from "./usage.ts";

const externalId = f.maybeText.describe("The id that your own tables know it by.");
const newExternalId = f.externalId.nullable().describe("Only a service key can set it. Null takes it away.");

const MAX_METADATA_BYTES = 4096;
const metadata = z.record(f.text, z.unknown()).describe("The backend's own notes, which no customer is shown.");
const newMetadata = f
  .ofAtMost(MAX_METADATA_BYTES, metadata)
  .nullable()
  .describe("Takes the place of all that it had. Up to 4 kB as JSON. Null empties it.");

const roleName = f.maybeText.describe("Null for a role that the configuration no longer has.");

const adminUser = user
  .extend({
    external_id: externalId,
    metadata,
    suspended: z.boolean(),
    storage_bytes: f.count.describe("What the workspaces that it owns store in all."),
    storage_quota_mb: f.count.nullable().describe("Null for `STORAGE_QUOTA_MB`."),
    max_workspaces: f.count.nullable().describe("Null for `MAX_WORKSPACES_PER_ACCOUNT`."),
  })
  .meta({ id: "AdminUser" });
const membership = z.object({
  id: f.text,
  external_id: externalId,
  name: f.text,
  plan: storedPlan,
  role: z.enum(ROLES),
  role_id: f.roleId,
  role_name: roleName,
  joined_at: f.time,
});
const adminUserDetails = adminUser
  .extend({
    workspaces: z.array(membership).describe("The first 1,000 that it joined."),
    held_until: f.time.optional().describe("A reset removed its second factor. `mfa_enabled: false` ends the hold."),
  })
  .meta({ id: "AdminUserDetails" });
const adminWorkspace = z
  .object({
    id: f.text,
    external_id: externalId,
    name: f.text,
    plan: storedPlan,
    owner_id: f.text,
    owner_email: f.text,
    members: f.count,
    metadata,
    created_at: f.time,
  })
  .meta({ id: "AdminWorkspace" });

export type Metadata = z.infer<typeof metadata>;
export type AdminUser = z.infer<typeof adminUser>;
export type AdminUserDetails = z.infer<typeof adminUserDetails>;
export type AdminWorkspace = z.infer<typeof adminWorkspace>;

const access = "system_admin";
const query = f.pageQuery.extend({
  q: z
    .string()
    .max(255)
    .optional()
    .describe(
      "Part of a name or an account's address, part of an owner's address with its @, or a whole id or `external_id`.",
    ),
  external_id: f.externalId.optional().describe("Only the one that has it."),
});

export const admin = {
  users: endpoint({
    method: "GET",
    path: "/admin/users",
    summary: "List accounts",
    access,
    query: query.extend({ email: f.typedEmail.optional().describe("Only the account with this address.") }),
    data: adminUser,
    list: "page",
  }),
  createUser: endpoint({
    method: "POST",
    path: "/admin/users",
    summary: "Create an account, and send no mail",
    access: "service_key",
    idempotent: true,
    body: z.object({
      email: f.email,
      name: f.name,
      email_verified: z.boolean().default(false),
      password_hash: z
        .string()
        .max(1000)
        .nullish()
        .describe("A bcrypt, Argon2 or scrypt hash. Without one, they come in by a reset."),
      external_id: f.externalId.nullish(),
    }),
    data: adminUser,
    statuses: [201],
    effect: "harmless",
  }),
  getUser: endpoint({
    method: "GET",
    path: "/admin/users/:id",
    summary: "Read an account, with its workspaces",
    access,
    data: adminUserDetails,
  }),
  deleteUser: endpoint({
    method: "DELETE",
    path: "/admin/users/:id",
    summary: "Erase an account, and its name and address wherever they were recorded",
    access,
    query: cleanUpQuery,
    data: f.done,
    effect: "narrows",
  }),
  updateUser: endpoint({
    method: "PATCH",
    path: "/admin/users/:id",
    summary: "Set an account's system role, limits, external id or metadata, suspend it or clear its two-factor",
    access,
    query: cleanUpQuery,
    body: f.patch({
      system_role: z.enum(SYSTEM_ROLES).describe("A service key cannot set it."),
      external_id: newExternalId,
      metadata: newMetadata,
      suspended: z.boolean(),
      mfa_enabled: z.literal(false).describe("For someone who has lost their second factor. Ends their sessions."),
      storage_quota_mb: z.int().min(1).max(1_000_000).nullable(),
      max_workspaces: z.int().min(1).max(1_000_000).nullable(),
      ...cleanUpFields,
    }),
    data: adminUser,
    effect: "narrows",
  }),
  footprint: endpoint({
    method: "GET",
    path: "/admin/users/:id/footprint",
    summary: "What an account would leave behind if it were suspended, in every workspace",
    access,
    data: footprint,
  }),
  workspaces: endpoint({
    method: "GET",
    path: "/admin/workspaces",
    summary: "List workspaces",
    access,
    query: query.extend({ plan: f.id.optional().describe("Only those on this plan, offered or not.") }),
    data: adminWorkspace,
    list: "page",
  }),
  createWorkspace: endpoint({
    method: "POST",
    path: "/admin/workspaces",
    summary: "Create a workspace for an account, which owns it",
    access: "service_key",
    idempotent: true,
    body: z.object({ name: f.name, owner_id: f.id, plan: offeredPlan.optional(), external_id: f.externalId.nullish() }),
    data: adminWorkspace,
    statuses: [201],
    effect: "harmless",
  }),
  getWorkspace: endpoint({
    method: "GET",
    path: "/admin/workspaces/:id",
    summary: "Read a workspace",
    access,
    data: adminWorkspace,
  }),
  updateWorkspace: endpoint({
    method: "PATCH",
    path: "/admin/workspaces/:id",
    summary: "Force a workspace's plan, or set its external id or metadata",
    access,
    body: f.patch({ plan: offeredPlan, external_id: newExternalId, metadata: newMetadata }),
    data: adminWorkspace,
    effect: "narrows",
  }),
  ...deals,
  deleteWorkspace: endpoint({ ...deleting, path: "/admin/workspaces/:id", access }),
  deletedWorkspaces: endpoint({
    method: "GET",
    path: "/admin/deleted-workspaces",
    summary: "List the deleted workspaces that can still be restored",
    access,
    query,
    data: adminDeletedWorkspace,
    list: "page",
  }),
  restoreWorkspace: endpoint({
    method: "POST",
    path: "/admin/workspaces/:id/restore",
    summary: "Restore a deleted workspace",
    access,
    data: adminWorkspace.extend(restored),
    effect: "narrows",
  }),
  transfer: endpoint({
    method: "POST",
    path: "/admin/workspaces/:id/transfer",
    summary: "Make a member the owner, and tell the old owner and the admins",
    access,
    body: z.object({ user_id: f.id }),
    data: adminWorkspace,
    effect: "narrows",
  }),
  members: endpoint({
    method: "GET",
    path: "/admin/workspaces/:id/members",
    summary: "List a workspace's members",
    access,
    query: memberQuery,
    data: member.extend({ external_id: externalId, role_name: roleName }),
    list: "page",
  }),
  setMember: endpoint({
    method: "PUT",
    path: "/admin/workspaces/:id/members/:user_id",
    summary: "Add an account to a workspace, or change its role there",
    access: "service_key",
    query: cleanUpQuery,
    body: requiredRoleChoice.safeExtend(cleanUpFields),
    data: changedMember,
    effect: "narrows",
  }),
  bulkMembers: endpoint({
    method: "POST",
    path: "/admin/workspaces/:id/members/bulk",
    summary: "Remove many members or give them a role, all or none",
    access: "service_key",
    body: bulkChange,
    data: bulkResult,
    effect: "narrows",
  }),
  removeMember: endpoint({
    method: "DELETE",
    path: "/admin/workspaces/:id/members/:user_id",
    summary: "Remove a member",
    access: "service_key",
    query: cleanUpQuery,
    data: removal,
    effect: "narrows",
  }),
  ...adminDomains,
  ...endClientQuestions,
  stats,
  auditLog: endpoint({
    method: "GET",
    path: "/admin/audit-log",
    summary: "Account and backoffice events, newest first",
    access,
    query: adminAuditQuery,
    data: auditEntry,
    list: "cursor",
  }),
};
