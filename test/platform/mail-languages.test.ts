import { globSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { must, PASSWORD, register } from "../support/callers.ts";
import { WRITES } from "../support/operations.ts";
import { completion, useServer } from "../support/outside.ts";
import { PSEUDO, pseudo, pseudoSettings } from "../support/pseudo-locale.ts";
import { useService } from "../support/service.ts";
import { buildWorld, enrol, sendSample, WORLD_SETTINGS } from "../support/world.ts";

const outside = await useServer(() => [200, completion("Hi")]);
const config = { ...JSON.parse(WORLD_SETTINGS.CONFIG), product: { name: "Προϊόν", support_email: "help@example.com" } };
const service = useService(pseudoSettings({ ...WORLD_SETTINGS, CONFIG: JSON.stringify(config) }));

/** Every letter that the source can write. */
const SUBJECTS = globSync("src/features/**/*.ts").flatMap((file) => {
  const pattern = file.endsWith("security-letters.ts") ? /: \[\s*t\("(.*?)"/g : /subject: t\(\s*"(.*?)"/g;
  return [...readFileSync(file, "utf8").matchAll(pattern)].map(([, subject]) => subject);
});

/** Addresses, and what the world's people typed. */
const NOT_OURS = /https?:\S+|\S+@\S+|[\w.-]+\.(com|org|test|example)\b|UTC|Acme|Deleted|Ada|Role \w{8}/g;

/** Those that no route's sample sends. */
const OTHERS = {
  async "a paused webhook"() {
    await service.sql("update webhooks set failing_since = 1, last_failed_at = ?", Date.now());
    await service.cron();
  },
  async "an expiring certificate"() {
    const certificates = JSON.stringify([{ expiresAtMs: Date.now() + 3_600_000 }]);
    await service.sql("update sso_connections set check_at = 1, certificates = ?", certificates);
    // The first run queues it.
    await service.cron();
    await service.cron();
  },
  async "a fallen sponsor"({ outsider }) {
    await service.sql("update sso_connections set set_by_id = ?", outsider.id);
    await service.sql("update workspaces set sponsor_warning = 'due'");
    await service.cron();
  },
  "a final deletion": ({ owner, id }) => must(owner.delete(`/workspaces/${id}?purge=true`)),
  async "a change of address"({ owner }) {
    await must(owner.post("/me/email", { email: "moved@example.com", password: PASSWORD }));
    await must(owner.post("/auth/verify-email", { token: await service.token("moved@example.com", "verify-email") }));
  },
  async "a recovery code"() {
    const person = await register(service);
    const { recoveryCodes: codes } = await enrol(person);
    const { mfa_token } = await must(
      service.anonymous.post("/auth/login", { email: person.email, password: PASSWORD }),
    );
    await must(service.anonymous.post("/auth/mfa", { mfa_token, code: codes[0] }));
  },
};

test("in a pseudo-locale, no letter has any English", { tags: "slow" }, async () => {
  const world = await buildWorld(service, outside);
  const restore = await service.snapshot();
  const mails = new Map();
  for (const act of [...WRITES.map((route) => () => sendSample(world, route)), ...Object.values(OTHERS)]) {
    await act(world);
    for (const mail of await service.mail()) mails.set(mail.subject + mail.text, mail);
    await restore();
  }
  const english = [...mails.values()].flatMap(({ subject, text, html }) => {
    expect(html).toContain(`<html lang="${PSEUDO}"`);
    const shown = html.replace(/<style>.*?<\/style>|<[^>]*>|&\w+;/gs, " ");
    return `${subject} ${text} ${shown}`.replace(NOT_OURS, "").match(/[a-z]+/gi) ?? [];
  });
  expect.soft([...new Set(english)]).toEqual([]);
  const isSent = (subject) => {
    const pattern = new RegExp(`^${pseudo(subject).replace(/\{\w+\}/g, ".+")}$`);
    return [...mails.values()].some((mail) => pattern.test(mail.subject));
  };
  expect(SUBJECTS.length).toBeGreaterThan(25);
  expect(SUBJECTS.filter((subject) => !isSent(subject))).toEqual([]);
});
