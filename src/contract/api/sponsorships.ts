import * as z from "zod";
import { endpoint } from "../endpoint.ts";
import * as f from "../fields.ts";

const access = { permission: "workspace:security" } as const;

const sponsorship = z
  .object({
    type: z.enum(["domain", "sso", "role_mappings", "scim_token", "join_link"]),
    id: f.text,
    name: f.text,
    sponsor_id: f.maybeText.describe("Whoever set it up. Null once they have been taken off it."),
    sponsor_email: f.maybeText.describe("Null if they are no longer a member."),
    is_yours: z.boolean(),
    stands: z
      .boolean()
      .describe("False once its sponsor could no longer give all that it gives. It then lets fewer in."),
  })
  .meta({ id: "Sponsorship", description: "Something that lets people in, and who answers for it." });

export type Sponsorship = z.infer<typeof sponsorship>;

export const sponsorships = {
  list: endpoint({
    method: "GET",
    path: "/sponsorships",
    summary: "List what lets people in, and who stands behind each",
    access,
    query: f.pageQuery,
    data: sponsorship,
    list: "page",
  }),
  takeOver: endpoint({
    method: "POST",
    path: "/sponsorships/:id/take-over",
    summary: "Stand behind a domain, the provider or the group roles, in place of a former owner",
    access,
    data: sponsorship,
    effect: "narrows",
  }),
};
