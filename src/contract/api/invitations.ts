import * as z from "zod";
import { endpoint } from "../endpoint.ts";
import * as f from "../fields.ts";
import { resourceName } from "../names.ts";
import { GRANTABLE_ROLES } from "../permissions.ts";
import { signedIn } from "./accounts.ts";
import { acceptUrl, importInvitations } from "./invitation-import.ts";
import { requiredRoleChoice, roleChoice } from "./members.ts";
import { workspace } from "./workspaces.ts";

const role = z.enum(GRANTABLE_ROLES);
const status = z.enum(["pending", "accepted", "revoked", "declined", "expired"]);
const emailStatus = z.enum(["sent", "queued", "failed", "not_configured"]);
// Any string is looked up, so that every unusable token gets the same answer.
export const link = z.object({ token: z.string().min(1) });

const MAX_FIRST_GRANTS = 50;
const firstGrant = z.object({ resource: f.text, role: f.text, role_name: f.maybeText, expires_at: f.maybeTime });
const GIVEN = "What the invitee is given on joining. Left out when there is nothing.";

const invitation = z
  .object({
    id: f.text,
    email: f.text,
    role,
    role_id: f.roleId,
    status,
    email_status: emailStatus,
    locale: f.text.optional().describe("The language that was asked for."),
    invited_by: z.object({ id: f.text, name: f.text }),
    grants: z.array(firstGrant).optional().describe(GIVEN),
    accept_url: acceptUrl,
    created_at: f.time,
    expires_at: f.time,
  })
  .meta({ id: "Invitation" });

const preview = z
  .object({
    email: f.text,
    role,
    role_id: f.roleId,
    role_name: f.text,
    workspace: z.object({ id: f.text, name: f.text }),
    invited_by: z.object({ name: f.text }),
    grants: z
      .array(firstGrant.extend({ resource_name: f.maybeText }))
      .optional()
      .describe(GIVEN),
    account_exists: z.boolean(),
    expires_at: f.time,
  })
  .meta({ id: "InvitationPreview" });

const received = preview
  .omit({ account_exists: true })
  .extend({ id: f.text, created_at: f.time })
  .meta({ id: "ReceivedInvitation" });
export const joined = z.object({ workspace, workspace_id: f.text, role, role_id: f.roleId });

export type ReceivedInvitation = z.infer<typeof received>;
export type Invitation = z.infer<typeof invitation>;
export type InvitationStatus = z.infer<typeof status>;
export type EmailStatus = z.infer<typeof emailStatus>;
export type InvitationPreview = z.infer<typeof preview>;

const access = { permission: "members:write" } as const;

export const invitations = {
  list: endpoint({
    method: "GET",
    path: "/invitations",
    summary: "List invitations",
    access,
    query: f.pageQuery.extend({
      status: status.optional(),
      role_id: f.id.optional(),
      q: f.search.describe("Part of the address."),
    }),
    data: invitation,
    list: "page",
  }),
  create: endpoint({
    method: "POST",
    path: "/invitations",
    summary: "Invite someone by mail",
    idempotent: true,
    access,
    body: z.object({
      email: f.email,
      locale: f.locale.optional(),
      ...roleChoice.shape,
      role: roleChoice.shape.role.meta({ default: "user" }),
      grants: z
        .array(z.object({ resource: resourceName, role: z.string().max(100), expires_at: f.maybeTime.optional() }))
        .max(MAX_FIRST_GRANTS)
        .optional()
        .describe("Roles on resources that you may share, which they get on joining."),
    }),
    data: invitation,
    statuses: [201],
    effect: "harmless",
  }),
  import: importInvitations,
  update: endpoint({
    method: "PATCH",
    path: "/invitations/:id",
    summary: "Change the role of a pending or expired invitation; its link stays",
    access,
    body: requiredRoleChoice,
    data: invitation,
    effect: "harmless",
  }),
  revoke: endpoint({
    method: "DELETE",
    path: "/invitations/:id",
    summary: "Revoke an invitation",
    access,
    data: invitation,
    effect: "harmless",
  }),
  resend: endpoint({
    method: "POST",
    path: "/invitations/:id/resend",
    summary: "Send a new link for a pending or expired invitation",
    idempotent: true,
    access,
    data: invitation,
    effect: "harmless",
  }),
  preview: endpoint({
    method: "POST",
    path: "/invitations/preview",
    summary: "See what a link invites to, without using it",
    access: "public",
    body: link,
    data: preview,
    effect: "reads",
  }),
  accept: endpoint({
    method: "POST",
    path: "/invitations/accept",
    summary: "Join, signed in as the invited address or creating its account",
    access: "optional",
    body: link.extend({ name: f.name.optional(), password: f.newPassword.optional() }),
    data: signedIn.partial().extend(joined.shape),
    statuses: [200, 201],
    effect: "harmless",
  }),
  decline: endpoint({
    method: "POST",
    path: "/invitations/decline",
    summary: "Decline an invitation",
    access: "public",
    body: link,
    data: f.done,
    effect: "harmless",
  }),
};

/** Only for a verified address, since there is no link to prove it. */
export const myInvitations = {
  list: endpoint({
    method: "GET",
    path: "/me/invitations",
    summary: "List the pending invitations to the account's verified address",
    access: "account",
    query: f.pageQuery,
    data: received,
    list: "page",
  }),
  accept: endpoint({
    method: "POST",
    path: "/me/invitations/:id/accept",
    summary: "Join a workspace that has invited the account",
    access: "account",
    data: joined,
    effect: "harmless",
  }),
  decline: endpoint({
    method: "POST",
    path: "/me/invitations/:id/decline",
    summary: "Decline an invitation to the account",
    access: "account",
    data: f.done,
    effect: "harmless",
  }),
};
