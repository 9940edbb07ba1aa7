import { decodeJwt } from "jose";
import { describe, expect, test } from "vitest";
import { releasedWorker } from "../releases/code.ts";
import { APPS, newRequest, openApp, sendForm } from "../support/apps.ts";
import { makeKey, makeRole, must, newEmail, PASSWORD, register, workspace } from "../support/callers.ts";
import { configured } from "../support/invoicing.ts";
import { useDirectory, useServer } from "../support/outside.ts";
import { useService, withWorkers } from "../support/service.ts";

const JOIN = "Join {workspace} on {product}";
const VERIFY = "Verify your email address";
const LANGUAGES = {
  ...APPS,
  locales: ["en", "de", "ar"],
  roles: { clerk: { name: "Clerk {1}", rank: "user", permissions: [] } },
  messages: {
    en: { "See the invitation": "Have a look" },
    de: { [JOIN]: "Willkommen bei {workspace}", [VERIFY]: "Bitte bestätigen", "Clerk {1}": "Schreiber {1}" },
    ar: { [JOIN]: "انضم إلى {workspace}", "This sign-in cannot go on": "تعذر الدخول" },
  },
};

const accepting = (tags) => ({ headers: { "accept-language": tags } });
const languageOf = ({ html }) => /<html lang="([\w-]+)"/.exec(html)[1];

describe("with several languages", () => {
  const service = useService(configured(LANGUAGES));
  const newest = async (to) => (await service.mail(to))[0];

  async function invited(sender, fields, options) {
    const email = fields.email ?? newEmail();
    return { ...(await must(sender.post("/invitations", { email, ...fields }, options))), mail: await newest(email) };
  }

  async function proved(locale) {
    const person = await register(service, { locale });
    await service.sql("update users set email_verified = 1 where id = ?", person.id);
    return person;
  }

  test("an account has the language that it asks for, else the request's, and its first mail is in it", async () => {
    const people = [
      await register(service, { locale: "de-AT" }, accepting("ar")),
      await register(service, {}, accepting("it, ar;q=0, en;q=0.2, de-CH;q=0.8")),
      await register(service, {}, accepting("it")),
    ];
    expect(people.map(({ locale }) => locale)).toEqual(["de", "de", null]);
    const mails = await Promise.all(people.map(({ email }) => newest(email)));
    expect(mails.map(({ subject }) => subject)).toEqual(["Bitte bestätigen", "Bitte bestätigen", VERIFY]);
  });

  test("a language can be changed and cleared, and one that was withdrawn can be sent back", async () => {
    const ada = await register(service);
    const after = async (body) => [(await must(ada.patch("/me", body))).locale, (await must(ada.get("/me"))).locale];
    expect(await after({ locale: "de" })).toEqual(["de", "de"]);
    expect(await after({ name: "Ada L." })).toEqual(["de", "de"]);
    expect(await after({ locale: null })).toEqual([null, null]);
    await service.sql("update users set locale = 'fr' where id = ?", ada.id);
    expect(await after({ name: "Ada", locale: "fr" })).toEqual(["fr", "fr"]);
    await must(service.anonymous.post("/auth/forgot-password", { email: ada.email }));
    expect(languageOf(await newest(ada.email))).toBe("en");
  });

  test.each(["fr", "<b>"])(
    "%s is refused wherever a language is named, with those that are offered",
    async (locale) => {
      const { owner } = await workspace(service);
      const answers = [
        await service.anonymous.post("/auth/register", { email: newEmail(), password: PASSWORD, name: "Ada", locale }),
        await owner.patch("/me", { locale }),
        await owner.post("/invitations", { email: newEmail(), locale }),
        await owner.post(`/invitations/import?locale=${encodeURIComponent(locale)}`, undefined, { raw: newEmail() }),
      ];
      for (const { outcome, error } of answers)
        expect([outcome, error.message]).toEqual(["400 validation_failed", "locale: must be one of: en, de, ar"]);
    },
  );

  test("a link is mailed in the account's language, else the request's, but a notice never in the request's", async () => {
    const [german, undecided] = [await register(service, { locale: "de" }), await register(service)];
    const languages = [];
    for (const person of [german, undecided]) {
      await must(service.anonymous.post("/auth/forgot-password", { email: person.email }, accepting("ar")));
      languages.push(languageOf(await newest(person.email)));
      const change = { current_password: PASSWORD, password: `another ${PASSWORD}` };
      await must(person.post("/auth/change-password", change, accepting("ar")));
      languages.push(languageOf(await newest(person.email)));
    }
    expect(languages).toEqual(["de", "de", "ar", "en"]);
  });

  test("an invitation is in the language asked for, else a proved invitee's, else the sender's", async () => {
    const { owner } = await workspace(service);
    await must(owner.patch("/me", { locale: "ar" }));
    const invitations = [
      await invited(owner, { email: (await proved("de")).email, locale: "en" }),
      await invited(owner, { email: (await proved("de")).email }),
      await invited(owner, { email: (await register(service, { locale: "de" })).email }),
      await invited(owner, {}, accepting("de")),
      await invited(await makeKey(owner), {}),
    ];
    expect(invitations.map(({ mail }) => languageOf(mail))).toEqual(["en", "de", "ar", "ar", "en"]);
    expect(invitations.map(({ locale }) => locale)).toEqual(["en", undefined, undefined, undefined, undefined]);
    expect(invitations[3].mail.html).toContain('dir="rtl"');
  });

  test("a resend and an import keep the language, and the link opens in it", async () => {
    const { owner } = await workspace(service);
    const [{ id, email }, listed] = [await invited(owner, { locale: "de" }), newEmail()];
    await must(owner.post(`/invitations/${id}/resend`));
    await must(owner.post("/invitations/import?locale=de", undefined, { raw: listed }));
    const mails = [...(await service.mail(email)), ...(await service.mail(listed))];
    expect(mails.map(({ subject }) => subject)).toEqual(Array(3).fill("Willkommen bei Acme"));
    for (const { text } of mails)
      expect(text).toMatch(/\/invite\?ui_locales=de#\w+\n[\s\S]*\d+\. \p{L}+ \d{4} um \d\d:\d\d UTC/u);
  });

  test("English can be reworded, and a configured role translated, but what users wrote stays text", async () => {
    const name = "<i>{product}</i> '{ \\x41 #";
    const { owner } = await workspace(service, "enterprise", name);
    const own = await makeRole(owner, "user", [], { name: "See the invitation" });
    expect((await invited(owner, { role_id: own.id })).mail.text).toContain(
      `${name} as See the invitation.\n\nHave a look:`,
    );
    const { mail } = await invited(owner, { role_id: "clerk", locale: "de" });
    expect([mail.subject, mail.text]).toEqual([`Willkommen bei ${name}`, expect.stringContaining("Schreiber {1}")]);
    expect(mail.html).not.toContain("<i>");
  });

  test("an app learns the offered languages and the person's, and its ui_locales is handed on", async () => {
    const discovery = await sendForm(service, "GET", "/.well-known/openid-configuration");
    expect(discovery.ui_locales_supported).toEqual(LANGUAGES.locales);
    const { owner } = await workspace(service);
    await must(owner.patch("/me", { locale: "de" }));
    expect(decodeJwt((await openApp(owner)).idToken).locale).toBe("de");
    const request = { ...newRequest().request, response_type: "code", code_challenge_method: "S256" };
    const handedOn = async (ui_locales) =>
      (await sendForm(service, "GET", "/oauth/authorize", { ...request, ui_locales })).to.searchParams.get(
        "ui_locales",
      );
    expect([await handedOn("it de-CH ar"), await handedOn("<it>")]).toEqual(["de", null]);
  });

  test("the Worker's own page is in ui_locales, else the browser's, and marks a cause that it has only in English", async () => {
    const page = async (fields, tags) =>
      (await sendForm(service, "GET", "/oauth/authorize", fields, accepting(tags))).text;
    for (const text of [await page({ ui_locales: "ar" }, "de"), await page({}, "ar")])
      expect(text).toMatch(/<html lang="ar" dir="rtl">.*تعذر الدخول.*<p lang="en" dir="ltr">client_id: is required/s);
    expect(await page({}, "it")).toMatch(
      /<html lang="en".*<p>client_id: is required<\/p>\n<p><a href="\/sign-in">Go to Rolecall<\/a>\./s,
    );
  });

  test("what waits in the outbox does not show its sender the invitee's language", async () => {
    const { id, owner } = await workspace(service);
    const emails = [(await proved("de")).email, (await proved("ar")).email, newEmail()];
    // Keeps each letter's size, which the workspace's storage shows until the letter is sent.
    await service.sql("create table sizes (bytes)");
    await service.sql(
      `create trigger sizing after insert on outbox when new.workspace_id = '${id}' begin insert into sizes values (length(new.payload)); end`,
    );
    for (const email of emails) await invited(owner, { email });
    const sizes = (await service.sql("select bytes from sizes")).map(({ bytes }) => bytes);
    await service.sql("drop trigger sizing");
    expect(sizes).toEqual(Array(3).fill(sizes[0]));
  });
});

describe("with English alone", () => {
  const service = useService();

  test("no language is recorded unasked, so that one offered later can follow the browser", async () => {
    expect((await register(service, {}, accepting("en-GB"))).locale).toBeNull();
  });
});

const provider = await useServer(() => [500]);
const bundle = await releasedWorker("0.2.0", useDirectory());

describe("beside release 0.2.0", { tags: "slow" }, () => {
  const resend = { MAIL_TRANSPORT: "resend", RESEND_API_KEY: "re_test", RESEND_API_URL: provider.url };
  const service = useService(
    { ...configured(LANGUAGES), ...resend },
    withWorkers({ released: { bundle, ...configured({}) } }),
  );

  test("each sends the mail that the other queued", async () => {
    const { owner } = await workspace(service);
    await must(owner.patch("/me", { locale: "de" }));
    for (const [queuer, sender, subject] of [
      [owner, "released.test", "Willkommen bei Acme"],
      [owner.at("released"), undefined, "Join Acme on Rolecall"],
    ]) {
      const email = newEmail();
      provider.answer = () => [500];
      await must(queuer.post("/invitations", { email }));
      const sent = [];
      provider.answer = ({ body }) => [200, { id: sent.push(JSON.parse(body)) }];
      await expect
        .poll(
          async () => {
            await service.sql("update outbox set due_at = 0 where due_at is not null");
            if (sender) await (await service.miniflare.getWorker("released")).scheduled();
            else await service.cron();
            return sent.find(({ to }) => to[0] === email);
          },
          { timeout: 20_000 },
        )
        .toMatchObject({ subject, html: expect.not.stringContaining("undefined") });
    }
  });
});
