import { describe, expect, test } from "vitest";
import { newSecrets } from "../../src/cli/secrets.ts";
import { readSettings } from "../../src/platform/settings.ts";
import { useService } from "../support/service.ts";

const required = { DB: {}, INVITATIONS: {}, PUBLIC_URL: "https://team.example.com/", ...newSecrets() };

test("no secret has a default, and the other defaults are the safe ones", () => {
  expect(() => readSettings({})).toThrow(
    "DB is missing; INVITATIONS is missing; PUBLIC_URL is missing; JWT_KEYS is missing; ENCRYPTION_KEYS is missing",
  );
  expect(readSettings({ ...required, SIGNUP: "" })).toMatchObject({
    JWT_ISSUER: "https://team.example.com",
    MAIL_TRANSPORT: "none",
    ALLOW_LOOPBACK: false,
    ACCESS_LEASE_MS: 1000,
    SIGNUP: "open",
    BILLING: "open",
  });
});

test("wrangler.toml may give numbers and booleans", () => {
  expect(readSettings({ ...required, ACCESS_LEASE_MS: 0, ALLOW_LOOPBACK: true })).toMatchObject({
    ACCESS_LEASE_MS: 0,
    ALLOW_LOOPBACK: true,
  });
});

test.each([
  [{ JWT_KEYS: "hunter2" }, "JWT_KEYS"],
  [{ JWT_KEYS: "[]" }, "JWT_KEYS"],
  [{ ENCRYPTION_KEYS: "hunter2" }, "ENCRYPTION_KEYS: must be 32"],
  [{ PUBLIC_URL: "https://example.com/team" }, "PUBLIC_URL: must be an origin"],
  [{ ACCESS_LEASE_MS: "-1" }, "ACCESS_LEASE_MS"],
  [{ BILLING: "free" }, "BILLING"],
  [{ MAIL_TRANSPORT: "resend" }, "MAIL_FROM is missing; RESEND_API_KEY is missing"],
  [{ MAIL_TRANSPORT: "cloudflare", MAIL_FROM: "a@example.com" }, "EMAIL is missing"],
  [{ BILLING: "stripe" }, "STRIPE_SECRET_KEY is missing; STRIPE_WEBHOOK_SECRET is missing; STRIPE_PRICES is missing"],
  [{ STRIPE_PRICES: "gold=price_1" }, "STRIPE_PRICES"],
  [{ STRIPE_PRICES: "pro" }, "STRIPE_PRICES"],
  [{ RESOURCE_KINDS: "a:b" }, "RESOURCE_KINDS"],
])("%j is refused by name, without its value", (wrong, named) => {
  expect(() => readSettings({ ...required, ...wrong })).toThrow(named);
  expect(() => readSettings({ ...required, ...wrong })).not.toThrow("hunter2");
});

describe("a Worker whose resource kinds would widen a built-in permission", () => {
  const service = useService({ RESOURCE_KINDS: "credentials" });

  test("serves nothing, and says why", async () => {
    const { outcome, error } = await service.anonymous.get("/plans");
    expect([outcome, error.message]).toEqual([
      "503 misconfigured",
      expect.stringContaining("RESOURCE_KINDS: credentials"),
    ]);
    expect((await fetch(`${service.url}/health`)).status).toBe(503);
  });
});
