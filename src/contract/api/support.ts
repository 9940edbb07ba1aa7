import * as z from "zod";
import { endpoint, needing } from "../endpoint.ts";
import * as f from "../fields.ts";
import { check, decision } from "./access.ts";
import { user } from "./accounts.ts";
import { code, proof } from "./proofs.ts";
import { workspace } from "./workspaces.ts";

const finding = z.object({
  about: z.enum(["membership", "suspension", "sso", "mfa", "role", "grants", "directory", "plan"]),
  outcome: z.enum(["passes", "refuses", "note"]),
  text: f.text,
});

const explanation = decision
  .pick({ allowed: true, reason: true, via: true, upgrade: true })
  .extend({ findings: z.array(finding) })
  .meta({ id: "Explanation" });

const supportAccess = z.object({ expires_at: f.maybeTime.describe("Null while support is kept out.") });

const viewing = z
  .object({ user, workspace, viewer_id: f.text, viewer_email: f.text, expires_at: f.time })
  .meta({ id: "Viewing" });

export type Explanation = z.infer<typeof explanation>;
export type Viewing = z.infer<typeof viewing>;

const explaining = {
  method: "POST",
  summary: "Ask why a member is allowed or refused",
  body: check,
  data: explanation,
  effect: "reads",
} as const;

export const why = {
  explain: endpoint({ ...explaining, path: "/members/:user_id/explain", access: { permission: "workspace:roles" } }),
  adminExplain: endpoint({
    ...explaining,
    path: "/admin/workspaces/:id/members/:user_id/explain",
    access: "system_admin",
  }),
  permissions: endpoint({
    method: "GET",
    path: "/admin/permissions",
    summary: "List the permissions",
    access: "system_admin",
    data: z.object({ catalogue: z.array(z.object({ permission: f.text, description: f.text })) }),
  }),
};

const owners = { path: "/support-access", access: { permission: "workspace:security" }, data: supportAccess } as const;
const reading = { method: "GET", summary: "Read until when support is let in" } as const;

export const support = needing("support_access", {
  get: endpoint({ ...owners, ...reading }),
  allow: endpoint({
    ...owners,
    method: "PUT",
    summary: "Let support view as a member, for up to 7 days",
    act: "let_support_in",
    body: z.object({ expires_at: f.time, code, proof }),
    effect: "narrows",
  }),
  revoke: endpoint({ ...owners, method: "DELETE", summary: "Keep support out", effect: "narrows" }),
  adminGet: endpoint({
    ...reading,
    path: "/admin/workspaces/:id/support-access",
    access: "system_admin",
    data: supportAccess,
  }),
  viewAs: endpoint({
    method: "POST",
    path: "/admin/workspaces/:id/view-as",
    summary: "View as a member, for up to an hour",
    access: "system_admin_in_person",
    body: z.object({ user_id: f.id, reason: z.string().trim().min(1, "must not be empty").max(500) }),
    data: z.object({ access_token: f.text, url: f.text, expires_at: f.time }),
    effect: "harmless",
  }),
  viewing: endpoint({ method: "GET", path: "/viewing", summary: "Read the viewing", access: "viewer", data: viewing }),
  endViewing: endpoint({
    method: "DELETE",
    path: "/viewing",
    summary: "End the viewing",
    access: "viewer",
    data: f.done,
    effect: "narrows",
  }),
});
