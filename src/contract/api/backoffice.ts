import * as z from "zod";
import { endpoint } from "../endpoint.ts";
import * as f from "../fields.ts";
import { SYSTEM_ROLES } from "../permissions.ts";
import { PLAN_IDS } from "../plans.ts";
import { user } from "./accounts.ts";
import { auditEntry, auditQuery } from "./audit.ts";

const plan = z.enum(PLAN_IDS);
const adminUser = user.extend({ suspended: z.boolean() }).meta({ id: "AdminUser" });
const adminWorkspace = z
  .object({ id: f.text, name: f.text, plan, owner_email: f.text, members: f.count, created_at: f.time })
  .meta({ id: "AdminWorkspace" });

export type AdminUser = z.infer<typeof adminUser>;
export type AdminWorkspace = z.infer<typeof adminWorkspace>;

const access = "system_admin";
const query = f.pageQuery.extend({ q: f.search });

export const admin = {
  users: endpoint({
    method: "GET",
    path: "/admin/users",
    summary: "List accounts",
    access,
    query,
    data: adminUser,
    list: "page",
  }),
  updateUser: endpoint({
    method: "PATCH",
    path: "/admin/users/:id",
    summary: "Set an account's system role, suspend it or clear its two-factor",
    access,
    body: f.patch({
      system_role: z.enum(SYSTEM_ROLES),
      suspended: z.boolean(),
      mfa_enabled: z.literal(false).describe("For someone who has lost their second factor. Ends their sessions."),
    }),
    data: adminUser,
  }),
  workspaces: endpoint({
    method: "GET",
    path: "/admin/workspaces",
    summary: "List workspaces",
    access,
    query,
    data: adminWorkspace,
    list: "page",
  }),
  updateWorkspace: endpoint({
    method: "PATCH",
    path: "/admin/workspaces/:id",
    summary: "Force a workspace's plan",
    access,
    body: z.object({ plan }),
    data: adminWorkspace,
    effect: "harmless",
  }),
  stats: endpoint({
    method: "GET",
    path: "/admin/stats",
    summary: "Totals for the whole service",
    access,
    data: z.object({
      users: f.count,
      suspended_users: f.count,
      workspaces: f.count,
      workspaces_by_plan: z.record(f.text, f.count),
      api_keys: f.count,
      pending_invitations: f.count,
      queued_mail: f.count,
      values_under_old_keys: f.count.describe("At 0, every key but the first can leave ENCRYPTION_KEYS."),
    }),
  }),
  auditLog: endpoint({
    method: "GET",
    path: "/admin/audit-log",
    summary: "Account and backoffice events, newest first",
    access,
    query: auditQuery,
    data: auditEntry,
    list: "cursor",
  }),
};
