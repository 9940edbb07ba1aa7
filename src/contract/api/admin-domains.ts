import * as z from "zod";
import { endpoint } from "../endpoint.ts";
import * as f from "../fields.ts";

const adminDomain = z
  .object({
    id: f.text,
    domain: f.text,
    workspace_id: f.text,
    workspace_name: f.text,
    owner_email: f.text,
    verified_at: f.time,
  })
  .meta({ id: "AdminDomain" });

export type AdminDomain = z.infer<typeof adminDomain>;

const access = "system_admin";

export const adminDomains = {
  domains: endpoint({
    method: "GET",
    path: "/admin/domains",
    summary: "List verified domains, with the workspace that holds each",
    access,
    query: f.pageQuery.extend({
      q: z.string().max(300).optional().describe("Part of a domain."),
      domain: z.string().max(300).optional().describe("Only this one."),
    }),
    data: adminDomain,
    list: "page",
  }),
  releaseDomain: endpoint({
    method: "POST",
    path: "/admin/domains/:id/release",
    summary: "Take a verified domain from its workspace, and tell the owner",
    access,
    data: f.done,
    effect: "narrows",
  }),
};
