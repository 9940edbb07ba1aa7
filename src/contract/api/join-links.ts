import * as z from "zod";
import { endpoint } from "../endpoint.ts";
import * as f from "../fields.ts";
import { GRANTABLE_ROLES } from "../permissions.ts";
import { joined, link } from "./invitations.ts";
import { requiredRoleChoice } from "./members.ts";

const MAX_USES = 1_000_000;

const offer = { role: z.enum(GRANTABLE_ROLES), role_id: f.roleId, expires_at: f.maybeTime };

const joinLink = z
  .object({
    id: f.text,
    prefix: f.text.describe("The first characters after the # of its URL."),
    ...offer,
    status: z
      .enum(["active", "expired", "used_up", "stopped"])
      .describe("It is stopped while its sponsor could not give its role."),
    uses: f.count,
    max_uses: f.count.nullable(),
    sponsor: z.object({ id: f.text, name: f.maybeText }).describe("Who made it, themselves or through a key."),
    created_at: f.time,
  })
  .meta({ id: "JoinLink" });

const preview = z
  .object({ workspace: z.object({ id: f.text, name: f.text }), ...offer, role_name: f.text })
  .meta({ id: "JoinLinkPreview" });

export type JoinLink = z.infer<typeof joinLink>;
export type JoinLinkPreview = z.infer<typeof preview>;

const access = { permission: "members:write" } as const;

export const joinLinks = {
  list: endpoint({
    method: "GET",
    path: "/join-links",
    summary: "List join links",
    access,
    query: f.pageQuery,
    data: joinLink,
    list: "page",
  }),
  create: endpoint({
    method: "POST",
    path: "/join-links",
    summary: "Make a link by which anyone who has it can join. Not for a connected app or a personal token",
    idempotent: true,
    access,
    body: requiredRoleChoice.safeExtend({
      expires_at: f.maybeTime.optional().describe("Null for never. Left out, it lasts as long as an invitation."),
      max_uses: z.int().min(1).max(MAX_USES).nullish().describe("Any number, if null or left out."),
    }),
    data: joinLink.extend({ url: f.text.describe("Shown only this once.") }),
    statuses: [201],
    effect: "harmless",
  }),
  revoke: endpoint({
    method: "DELETE",
    path: "/join-links/:id",
    summary: "Revoke a join link. Those who joined by it stay",
    access,
    data: f.done,
    effect: "harmless",
  }),
  preview: endpoint({
    method: "POST",
    path: "/join-links/preview",
    summary: "See what a join link offers, without using it",
    access: "public",
    body: link,
    data: preview,
    effect: "reads",
  }),
  accept: endpoint({
    method: "POST",
    path: "/join-links/accept",
    summary: "Join by the token after the # of a join link",
    access: "account",
    body: link,
    data: joined,
    effect: "harmless",
  }),
};
