import * as z from "zod";
import { appSecretName, appSecretNames, findApp, originsOf } from "../contract/apps.ts";
import type { Config } from "../contract/config.ts";
import { MAX_LEASE_MS } from "../contract/lease.ts";
import { BILLING_MODES, findPlan } from "../contract/plans.ts";
import { secretNameOf } from "../contract/providers.ts";
import { parseOrigin } from "./addresses.ts";
import { readConfig } from "./config.ts";

export class SettingsError extends Error {}

const whole = (min: number, max: number, fallback: number) =>
  z.coerce.number().int().min(min).max(max).default(fallback);

const commaList = z.string().transform((text) =>
  text
    .split(",")
    .map((item) => item.trim())
    .filter(Boolean),
);

const origin = z
  .string()
  .transform((text) => parseOrigin(text) ?? "")
  .pipe(z.string().min(1, "must be an origin with no path, such as https://team.example.com"));

const json = z.string().transform((text, context): unknown => {
  try {
    return JSON.parse(text);
  } catch {
    context.addIssue("must be a JSON array of private P-256 JWKs");
    return z.NEVER;
  }
});

const coordinate = z.base64url().length(43);
const signingKey = z.object({
  kty: z.literal("EC"),
  crv: z.literal("P-256"),
  kid: z.string().min(1),
  x: coordinate,
  y: coordinate,
  d: coordinate,
});
const encryptionKey = z.string().regex(/^[A-Za-z0-9+/_-]{43}=?$/, "must be 32 random bytes in base64");
const planAndPrice = z
  .string()
  .regex(/^[^=]+=[^=]+$/, "must be like starter=price_1,pro=price_2")
  .transform((pair) => pair.split(/\s*=\s*/))
  .pipe(z.tuple([z.string(), z.string()]));
const binding = z.custom((value) => typeof value === "object");

export const resourceKinds = commaList
  .pipe(z.array(z.string().regex(/^[a-z][a-z0-9_-]{0,39}$/, "must be lower-case names, such as projects,invoices")))
  .default([]);

const schema = z.object({
  DB: binding,
  INVITATIONS: binding,
  EMAIL: binding.optional(),
  PUBLIC_URL: origin,
  JWT_KEYS: json.pipe(z.tuple([signingKey], signingKey)),
  ENCRYPTION_KEYS: commaList.pipe(z.tuple([encryptionKey], encryptionKey)),
  JWT_ISSUER: z.string().optional(),
  JWT_AUDIENCE: z.string().default("rolecall"),
  SIGNUP: z.enum(["open", "closed"]).default("open"),
  REQUIRE_VERIFIED_EMAIL: z.stringbool().default(false),
  STORAGE_QUOTA_MB: z.coerce.number().positive().max(1_000_000).default(200),
  DATABASE_LIMIT_MB: z.coerce.number().positive().max(1_000_000).default(10_000),
  MAX_WORKSPACES_PER_ACCOUNT: whole(1, 1_000_000, 100),
  ACCOUNT_RATE_LIMIT_PER_MINUTE: whole(1, 100_000_000, 6000),
  BILLING: z.enum(BILLING_MODES).default("open"),
  INVITATION_TTL_SECONDS: whole(1, 90 * 86_400, 7 * 86_400),
  MAIL_TRANSPORT: z.enum(["none", "cloudflare", "resend"]).default("none"),
  MAIL_FROM: z.email().optional(),
  MAIL_FROM_NAME: z
    .string()
    .regex(/^[^"<>\\\r\n]+$/, "must be one line with no quotes or angle brackets")
    .optional(),
  RESEND_API_KEY: z.string().optional(),
  RESEND_API_URL: origin.default("https://api.resend.com"),
  STRIPE_SECRET_KEY: z.string().optional(),
  STRIPE_WEBHOOK_SECRET: z.string().optional(),
  STRIPE_PRICES: commaList.pipe(z.array(planAndPrice)).optional(),
  STRIPE_PROMOTION_CODES: z.stringbool().default(false),
  STRIPE_TAX: z.stringbool().default(false),
  STRIPE_API_URL: origin.default("https://api.stripe.com"),
  DOH_URL: z.url({ protocol: /^https?$/ }).default("https://cloudflare-dns.com/dns-query"),
  CORS_ORIGINS: commaList.pipe(z.array(origin)).default([]),
  RESOURCE_KINDS: resourceKinds,
  ACCESS_LEASE_MS: whole(0, MAX_LEASE_MS, 1000),
  ACCESS_SETTLE_MS: whole(0, MAX_LEASE_MS, 0),
  ACCESS_KEEP_ALIVE_MS: whole(0, 20_000, 10_000),
  READ_REPLICAS: z.stringbool().default(true),
  USE_RELAYS: z.stringbool().default(true),
  ALLOW_LOOPBACK: z.stringbool().default(false),
  DEFAULT_MODEL: z.string().default("gpt-6-luna"),
  PROVIDER_TIMEOUT_MS: whole(100, 300_000, 30_000),
  EXECUTION_RETENTION_DAYS: whole(1, 36_500, 30),
  AUDIT_RETENTION_DAYS: whole(1, 36_500, 730),
  DELETION_GRACE_DAYS: whole(0, 365, 30),
  LOG_LEVEL: z.enum(["debug", "info", "error"]).default("info"),
});

export const SETTING_NAMES = Object.keys(schema.shape);

type Parsed = z.output<typeof schema>;
export type Settings = Omit<Parsed, "JWT_ISSUER"> & {
  JWT_ISSUER: string;
  config: Config;
  /** By the provider's id. */
  providerSecrets: Record<string, string>;
  /** By the confidential app's id. */
  appSecrets: Map<string, string>;
};

const quotas = schema
  .pick({ STORAGE_QUOTA_MB: true, MAX_WORKSPACES_PER_ACCOUNT: true })
  .extend({ BILLING: z.enum(BILLING_MODES).optional() });

/** What an account may own, unless the backoffice has given it other limits, and whether Stripe sells its seats. */
export type Quotas = z.output<typeof quotas>;

/** For the command line, which holds its writes to them but has no bindings or secrets. */
export function readQuotas(vars: object): Quotas {
  return quotas.parse(givenIn(vars));
}

/** wrangler.toml may give numbers and booleans. An empty value counts as not set. */
function givenIn(env: object): Record<string, unknown> {
  return Object.fromEntries(
    Object.entries(env)
      .filter(([, value]) => value !== "")
      .map(([name, value]) => [name, typeof value === "number" || typeof value === "boolean" ? `${value}` : value]),
  );
}

/** The settings that a choice of transport or provider makes necessary. */
function neededBy(settings: Parsed): (keyof Parsed)[] {
  const mail = { none: [], cloudflare: ["MAIL_FROM", "EMAIL"], resend: ["MAIL_FROM", "RESEND_API_KEY"] } as const;
  const stripe = ["STRIPE_SECRET_KEY", "STRIPE_WEBHOOK_SECRET", "STRIPE_PRICES"] as const;
  return [...mail[settings.MAIL_TRANSPORT], ...(settings.BILLING === "stripe" ? stripe : [])];
}

const NEEDS_MAIL = "needs a MAIL_TRANSPORT, or nobody could verify an address";

/** Names every setting that is missing or wrong, and never repeats a value. */
export function readSettings(env: object): Settings {
  const given = givenIn(env);
  const { data, error } = schema.safeParse(given);
  const problems = data
    ? neededBy(data).flatMap((name) => (data[name] === undefined ? [`${name} is missing`] : []))
    : error.issues.map(({ path: [name], message }) =>
        String(name) in given ? `${String(name)}: ${message}` : `${String(name)} is missing`,
      );
  if (data?.REQUIRE_VERIFIED_EMAIL && data.MAIL_TRANSPORT === "none")
    problems.push(`REQUIRE_VERIFIED_EMAIL: ${NEEDS_MAIL}`);
  if (!data || problems.length > 0) throw new SettingsError([...new Set(problems)].join("; "));
  const config = readConfig(given);
  if (data.STRIPE_PRICES?.some(([id]) => !findPlan(config, id)))
    throw new SettingsError(`STRIPE_PRICES: may name only the plans ${config.plans.map(({ id }) => id).join(", ")}`);
  if (findApp(config, data.JWT_AUDIENCE))
    throw new SettingsError("JWT_AUDIENCE: is also an app's id, so its ID tokens could pass for access tokens");
  const verifying = config.apps.findIndex((app) => app.require_verified_email);
  if (verifying >= 0 && data.MAIL_TRANSPORT === "none")
    throw new SettingsError(`apps.${verifying}.require_verified_email: ${NEEDS_MAIL}`);
  if (config.email_code && data.MAIL_TRANSPORT === "none")
    throw new SettingsError("email_code: needs a MAIL_TRANSPORT, or no code could be sent");
  const providerIds = Object.keys(config.providers);
  const secret = (name: string): string => (typeof given[name] === "string" ? given[name].trim() : "");
  const missing = [...providerIds.map(secretNameOf), ...appSecretNames(config.apps)].filter((name) => !secret(name));
  if (missing.length > 0) throw new SettingsError(missing.map((name) => `${name} is missing`).join("; "));
  const providerSecrets = Object.fromEntries(providerIds.map((id) => [id, secret(secretNameOf(id))]));
  const confidential = config.apps.filter((app) => app.confidential);
  const appSecrets = new Map(confidential.map(({ id }) => [id, secret(appSecretName(id))]));
  const CORS_ORIGINS = [...data.CORS_ORIGINS, ...config.apps.flatMap(originsOf)];
  return { ...data, JWT_ISSUER: data.JWT_ISSUER ?? data.PUBLIC_URL, CORS_ORIGINS, config, providerSecrets, appSecrets };
}
