import * as z from "zod";
import { endpoint } from "../endpoint.ts";
import * as f from "../fields.ts";

const relayStatus = z
  .object({
    status: z.enum(["ok", "off", "unbound", "failing"]),
    name: f.text.optional(),
    round_trip_ms: f.count.optional(),
  })
  .describe("The relay of the isolate that answered. It is `unbound` if the Worker has no RELAYS binding.");

export type RelayStatus = z.infer<typeof relayStatus>;

export const stats = endpoint({
  method: "GET",
  path: "/admin/stats",
  summary: "Totals for the whole service",
  access: "system_admin",
  data: z.object({
    users: f.count,
    suspended_users: f.count,
    workspaces: f.count,
    workspaces_by_plan: z.record(f.text, f.count),
    missing_plans: z.record(f.text, f.count).describe("Workspaces on each plan that is no longer configured."),
    unknown_prices: z
      .array(z.object({ price: f.text, workspace_id: f.text }))
      .optional()
      .describe("With Stripe: prices that are paid and are not in `STRIPE_PRICES`, for up to 100 workspaces."),
    api_keys: f.count,
    missing_roles: z
      .array(z.object({ role_id: f.text, rank: f.text, members: f.count, workspaces: f.count }))
      .describe("Roles that members have, and the configuration no longer has at that rank. They hold nothing."),
    pending_invitations: f.count,
    queued_mail: f.count,
    database_bytes: f.count,
    database_limit_bytes: f.count,
    database_nearly_full: z.boolean().describe("If so, nothing new can be stored in a workspace."),
    relay: relayStatus,
    warnings: z.array(f.text).optional().describe("What to change before going live, if anything."),
    values_under_old_keys: f.count.describe("At 0, every key but the first can leave ENCRYPTION_KEYS."),
  }),
});
