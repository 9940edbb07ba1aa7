import * as z from "zod";
import { endpoint } from "../endpoint.ts";
import * as f from "../fields.ts";
import { GRANTABLE_ROLES } from "../permissions.ts";

export const acceptUrl = f.text
  .optional()
  .describe("Only when mail is not configured, and only in this reply. Never for a connection's token.");

const importRow = z
  .object({
    line: f.count,
    email: f.text,
    role: z.enum(GRANTABLE_ROLES).nullable(),
    role_id: f.roleId.nullable(),
    outcome: z.enum(["invited", "skipped", "invalid"]).describe("In a dry run, what would happen."),
    message: f.text.optional(),
    accept_url: acceptUrl,
  })
  .meta({ id: "ImportRow" });

export type ImportRow = z.infer<typeof importRow>;

const columnName = z.string().max(200).optional();

export const importInvitations = endpoint({
  method: "POST",
  path: "/invitations/import",
  summary: "Invite up to 500 people from a CSV file or a pasted list",
  idempotent: true,
  access: { permission: "members:write" },
  query: z.object({
    dry_run: f.flag,
    locale: f.locale.optional(),
    email_column: columnName.describe("The column of addresses. Left out or empty, it is worked out."),
    role_column: columnName.describe("The column of roles. Left out, it is worked out. Empty, everyone is a user."),
  }),
  upload: "text/csv",
  data: z.object({
    dry_run: z.boolean(),
    rows: z.array(importRow),
    columns: z.object({ email: f.maybeText, role: f.maybeText }).describe("The columns used, or null where none is."),
    available_columns: z.array(f.text).describe("What `email_column` and `role_column` can name."),
    warnings: z.array(f.text).describe("What was passed over and might have been meant, or may be misread."),
    seats: z.object({ limit: f.count.nullable(), used: f.count, needed: f.count }).optional().describe("In a dry run."),
  }),
  effect: "harmless",
});
