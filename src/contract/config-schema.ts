// What the configuration file may hold.

import * as z from "zod";
import { addressProblem, appSecretNames, ID_TOKEN_ALGORITHMS, PREVIEW_PATTERN } from "./apps.ts";
import { DEFAULT_CONFIG } from "./config.ts";
import { REGISTRATIONS } from "./connected-apps.ts";
import { MAX_AMOUNT } from "./entitlements.ts";
import { SERVICE_EVENTS } from "./events.ts";
import { GRANTABLE_ROLES, REACHES, ROLE_ID_PREFIX, ROLES } from "./permissions.ts";
import { DEFAULT_PLANS } from "./plans.ts";
import { EVENT_NAME, isReserved, MAX_DECLARED_EVENTS, SENTENCE } from "./product-events.ts";
import { CLIENT_AUTH_METHODS, isBuiltIn, SSO } from "./providers.ts";

const KEY = /^[a-z][a-z0-9_-]{0,39}$/;
const KEY_HINT = "must be lower-case letters, digits, _ and -, starting with a letter, and at most 40 long";
const PREVIEW_HINT = "must be like https://*-app.example.com: lower case, one * in the first label, no port or path";
const PERMISSION = /^[a-z][a-z0-9_-]{0,39}:[a-z][a-z0-9_-]{0,39}$/;

/** A function, so that a Worker with no configuration spends none of its start-up on it. */
export function configSchema() {
  const line = (most: number) =>
    z
      .string()
      .trim()
      .min(1)
      .max(most)
      .regex(/^\P{Cc}*$/u, "must be one line");
  const address = (mayBeNative: boolean) =>
    z
      .string()
      .max(500)
      .superRefine((text, context) => {
        const problem = addressProblem(text, mayBeNative);
        if (problem) context.addIssue(problem);
      });
  const page = z
    .string()
    .max(500)
    .refine(
      (text) => /^https:\/\/[^\s/@\\]+(\/\S*)?$/.test(text) && URL.canParse(text),
      "must be a whole https:// URL",
    );
  const reach = z.enum(REACHES).default("none");
  const key = z.string().regex(KEY, KEY_HINT);
  const roleKey = key
    .refine((id) => !ROLES.some((role) => role === id), "is a built-in role")
    .refine(
      (id) => !id.startsWith(ROLE_ID_PREFIX),
      `must not start with ${ROLE_ID_PREFIX}, as workspaces' own roles do`,
    );
  const plan = z.strictObject({
    id: key,
    name: line(60),
    seats: z.int().min(1).nullable().describe("Null for no limit."),
    price: line(100).optional().describe("Shown as it is written."),
    per_seat: z
      .boolean()
      .optional()
      .describe("True makes a subscription's quantity the seats, up to `seats` at Checkout."),
    trial_days: z.int().min(1).max(730).optional().describe("A free trial at Checkout, once for a workspace."),
    guests: z
      .int()
      .min(0)
      .nullable()
      .optional()
      .describe("How many guests take no seat. 0 by default, and null for any number."),
    features: z.array(line(100)).default([]).describe("custom_roles, sso, scim, and any of your own."),
    limits: z
      .record(key, z.int().min(0).max(MAX_AMOUNT).nullable())
      .optional()
      .describe("How much of each limit it allows. One that is null or left out is unlimited."),
  });
  return z.strictObject({
    $schema: z.string().optional(),
    product: z
      .strictObject({
        name: line(60).default(DEFAULT_CONFIG.product.name),
        logo: z.string().min(1).optional().describe("An SVG, PNG, JPEG, WebP or GIF file, relative to this one."),
        accent: z
          .string()
          .regex(/^#([0-9a-fA-F]{3}){1,2}$/, "must be a colour such as #0b7a55")
          .optional(),
        support_email: z.email().optional(),
        terms_url: page.optional().describe("Linked wherever an account can be made."),
        privacy_url: page.optional().describe("Linked wherever an account can be made."),
      })
      .prefault({}),
    locales: z.array(line(35)).min(1).max(50).optional().describe("The languages offered. The first is the fallback."),
    messages: z
      .record(
        line(35),
        z.union([z.string(), z.record(z.string(), z.string())], "must be a path, or an object of texts"),
      )
      .optional()
      .describe("Your own wording: by locale, then by the English message. Or, for a locale, a JSON file's path."),
    agents: z.boolean().default(true).describe("False removes agents, prompts, credentials, executions and traces."),
    confirm_account_deletion: z
      .boolean()
      .optional()
      .describe("True makes DELETE /me demand a fresh proof of identity, as the dashboard always does."),
    permissions: z
      .record(
        z.string().regex(PERMISSION, "must be like invoices:read"),
        z.strictObject({ description: line(200).optional(), admin: reach, user: reach }),
      )
      .default({}),
    roles: z
      .record(
        roleKey,
        z.strictObject({
          name: line(60),
          description: line(200).optional(),
          rank: z.enum(GRANTABLE_ROLES),
          permissions: z.array(z.string()),
          own_only: z.array(z.string()).default([]).describe("Those that reach only what the member created."),
          guest: z
            .boolean()
            .optional()
            .describe("True makes its members guests, who see only what is shared with them."),
        }),
      )
      .default({}),
    resources: z
      .record(
        key,
        z.strictObject({
          name: line(60).optional(),
          parents: z.array(z.string()).optional().describe("The types that it can lie in, besides the workspace."),
          roles: z
            .record(
              key,
              z.strictObject({
                name: line(60).optional(),
                description: line(200).optional(),
                permissions: z.array(z.string()),
                shares: z.boolean().optional().describe("True lets its holder grant roles there."),
              }),
            )
            .default({}),
        }),
      )
      .optional()
      .describe("The types of thing that can be shared, such as projects, and the roles on each."),
    features: z
      .record(key, z.strictObject({ name: line(100) }))
      .optional()
      .describe("What a plan can include, and a check can ask for."),
    limits: z
      .record(
        key,
        z.strictObject({
          name: line(60),
          per: z.literal("month").optional().describe("A running total when left out."),
        }),
      )
      .optional()
      .describe("What a plan can limit, and your backend counts."),
    plans: z
      .array(plan)
      .min(1)
      .refine((plans) => new Set(plans.map(({ id }) => id)).size === plans.length, "two plans have the same id")
      .refine(([first]) => !first?.per_seat, "the first cannot be per_seat, as a workspace has it without paying")
      .default(DEFAULT_PLANS)
      .describe("The first is a new workspace's."),
    events: z
      .record(
        z
          .string()
          .regex(EVENT_NAME, "must be like invoice.approved, in lower-case letters, digits and _")
          .refine((name) => !isReserved(name), "starts with a word that is kept for Rolecall's own events"),
        z.strictObject({
          sentence: line(200)
            .regex(SENTENCE, "may have in braces only {target}, or a side of a change such as {status.to}")
            .describe("What follows the actor's name in the audit log, such as: approved invoice {target}"),
        }),
      )
      .refine((events) => Object.keys(events).length <= MAX_DECLARED_EVENTS, `must be at most ${MAX_DECLARED_EVENTS}`)
      .optional()
      .describe("Your own events, for customers' audit logs and webhooks."),
    apps: z
      .array(
        z.strictObject({
          id: key.describe("Its client_id."),
          name: line(60).optional().describe("For the way back to it. The product's name by default."),
          url: address(false).describe("Its home page."),
          redirect_uris: z
            .array(address(true))
            .min(1)
            .describe("Where a sign-in may end. Each is matched exactly, but for the port of a loopback address."),
          sign_in_url: address(false)
            .optional()
            .describe("Where someone who comes from a mailed link is sent to start a sign-in. `url` by default."),
          post_logout_redirect_uris: z
            .array(address(true))
            .optional()
            .describe("Where a sign-out may end, besides `url`."),
          preview_origins: z
            .array(z.string().max(200).regex(PREVIEW_PATTERN, PREVIEW_HINT))
            .max(20)
            .optional()
            .describe("Where its preview deployments are, such as https://*-acme.team.workers.dev."),
          confidential: z
            .boolean()
            .optional()
            .describe("True makes it prove itself with the secret in APP_<ID>_SECRET. It may then leave out PKCE."),
          id_token_alg: z
            .enum(ID_TOKEN_ALGORITHMS)
            .optional()
            .describe("How its ID tokens are signed. ES256 by default."),
          require_verified_email: z
            .boolean()
            .optional()
            .describe("True lets people into it only once they have proved their address."),
          webhook: z
            .strictObject({
              path: z
                .string()
                .regex(/^(\/[\w.~-]+){1,10}$/, "must be a path such as /api/events")
                .max(200),
              events: z.array(z.enum(SERVICE_EVENTS)).min(1).max(SERVICE_EVENTS.length),
            })
            .optional()
            .describe("Service-wide events for its Worker, which checks them with `readEvent`. It needs no secret."),
        }),
      )
      .refine((apps) => new Set(apps.map(({ id }) => id)).size === apps.length, "two apps have the same id")
      .refine(
        (apps) => new Set(appSecretNames(apps)).size === appSecretNames(apps).length,
        "two confidential apps would share one secret, as - and _ in an id are the same in its name",
      )
      .default([])
      .describe("Your own front ends, which people sign in to with OpenID Connect."),
    connected_apps: z
      .strictObject({
        resources: z
          .array(
            z.strictObject({
              url: address(false).describe("What a client sends as `resource`, and a guard as `audience`."),
              name: line(60).optional().describe("The product's name by default."),
              default_scopes: z.array(z.string()).default([]).describe("For a client that asks for none."),
            }),
          )
          .default([]),
        clients: z
          .array(
            z.strictObject({
              id: key.describe("Its client_id."),
              name: line(60),
              redirect_uris: z.array(address(true)).default([]),
              device: z.boolean().optional().describe("True lets it use the device flow."),
            }),
          )
          .default([]),
        registration: z
          .array(z.enum(REGISTRATIONS))
          .default([])
          .describe("How any other client may make itself known."),
      })
      .optional()
      .describe("Command lines, integrations and AI agents, which act for a person within the scopes that they allow."),
    personal_tokens: z.boolean().optional().describe("True lets people make tokens of their own, each with scopes."),
    support_access: z.boolean().optional().describe("True lets an owner allow support to view as a member."),
    email_code: z.boolean().optional().describe("True lets people sign in with a code that is mailed to them."),
    providers: z
      .record(
        z
          .string()
          .regex(/^[a-z][a-z0-9_]{0,39}$/, "must be lower-case letters, digits and _, starting with a letter")
          .refine((id) => id !== SSO, "is kept for workspaces' own providers"),
        z.strictObject({
          client_id: line(500),
          name: line(60).optional().describe("For its button."),
          issuer: address(false).optional().describe("Required, except for google, github and microsoft."),
          tenant: z
            .string()
            .regex(/^(common|organizations|[0-9a-f-]{36})$/, "must be common, organizations or a tenant's id")
            .optional()
            .describe("For microsoft: whose accounts may sign in. common by default."),
          token_endpoint_auth_method: z
            .enum(CLIENT_AUTH_METHODS)
            .optional()
            .describe("How the client secret is sent. By default both ways are tried."),
        }),
      )
      .superRefine((providers, context) => {
        for (const [id, { issuer, tenant, token_endpoint_auth_method: method }] of Object.entries(providers)) {
          const refuse = (field: string, message: string): void =>
            context.addIssue({ code: "custom", path: [id, field], message });
          if (!issuer && !isBuiltIn(id)) refuse("issuer", "is required, except for google, github and microsoft");
          if (tenant && (id !== "microsoft" || issuer)) refuse("tenant", "is only for microsoft, in place of issuer");
          if (method && id === "github") refuse("token_endpoint_auth_method", "is not for github");
        }
      })
      .default({})
      .describe("Where people can sign in from: google, github, microsoft, or any OpenID provider."),
  });
}
