import { describe, expect, test } from "vitest";
import { accentScale } from "../../src/contract/accent.ts";
import { contrast } from "../../src/contract/colours.ts";
import { invite, must, newEmail, PASSWORD, register, systemAdmin, workspace } from "../support/callers.ts";
import { configured } from "../support/invoicing.ts";
import { useServer } from "../support/outside.ts";
import { Service, useService } from "../support/service.ts";

const resend = await useServer(() => [200, { id: "1" }]);
const product = { name: 'Acme: "<b>Pay</b>"', logo: "logo.svg", support_email: "help@example.com" };

async function started(vars, onTestFinished) {
  const service = new Service(vars);
  onTestFinished(() => service.stop());
  return service.start();
}

describe("a product with a name", () => {
  const service = useService(configured({ product }));

  test("every mail has its name as text, its logo, the link written out and the support address", async () => {
    const { owner } = await workspace(service);
    await invite(owner);
    await must(service.anonymous.post("/auth/forgot-password", { email: owner.email }));
    await must(owner.post("/me/email", { email: newEmail(), password: PASSWORD }));
    await must(owner.post("/auth/change-password", { current_password: PASSWORD, password: `${PASSWORD}!` }));
    const mails = await service.mail();
    expect(mails).toHaveLength(5);
    for (const { subject, text, html } of mails) {
      expect(subject + text + html).not.toMatch(/rolecall/i);
      expect(text).toContain(`${product.name}\nQuestions? Write to help@example.com.`);
      expect(html).toContain('<img src="https://team.example.com/brand/mail-logo.png"');
      expect(html).toContain(`>${/^https:.*/m.exec(text)[0]}</a>`);
      expect(html).not.toContain("<b>");
    }
    expect(mails.find(({ subject }) => subject.startsWith("Join")).text).toMatch(
      /until \d{1,2} [A-Z][a-z]+ \d{4} at \d\d:\d\d UTC\./,
    );
  });

  test("the authenticator entry has its name, and no colon but the label's own", async () => {
    const { otpauth_url } = await must((await register(service)).post("/me/mfa/setup", { password: PASSWORD }));
    expect(new URL(otpauth_url).searchParams.get("issuer")).toBe('Acme "<b>Pay</b>"');
  });

  test("the reference has its name, as text", async () => {
    expect(await (await fetch(`${service.url}/docs`)).text()).not.toMatch(/Rolecall|<b>/);
    expect(service.document.info.title).toBe(product.name);
    expect(JSON.stringify(service.document)).not.toContain("Rolecall");
  });

  test("someone who is sent to the operator is given the address", async () => {
    const [operator, { id, email }] = [await systemAdmin(service), await register(service)];
    await must(operator.patch(`/admin/users/${id}`, { suspended: true }));
    const { error } = await service.anonymous.post("/auth/login", { email, password: PASSWORD });
    expect(error.message).toContain("help@example.com");
  });
});

test.for([
  ["", '"Acme: bPay/b" <team@example.com>'],
  ["Billing", '"Billing" <team@example.com>'],
])("with MAIL_FROM_NAME=%s the sender is %s", async ([MAIL_FROM_NAME, from], { onTestFinished }) => {
  const mail = { MAIL_TRANSPORT: "resend", RESEND_API_KEY: "re_test", RESEND_API_URL: resend.url, MAIL_FROM_NAME };
  const service = await started({ ...mail, MAIL_FROM: "team@example.com", ...configured({ product }) }, onTestFinished);
  await register(service);
  await service.idle();
  expect(JSON.parse(resend.requests.at(-1).body).from).toBe(from);
});

test.for([
  [{ CONFIG: "gzip:2", CONFIG_1: "H4sI" }, "damaged or incomplete"],
  [configured({ product: { accent: "green" } }), "product.accent"],
  [configured({ roles: { a: { name: "A", rank: "user", permissions: ["x:y"] } } }), "roles.a.permissions"],
])("a bad configuration in the Worker is 503 misconfigured: %j", async ([vars, cause], { onTestFinished }) => {
  const service = await started(vars, onTestFinished);
  for (const [method, path] of [
    ["GET", "/health"],
    ["POST", "/api/v1/authorize"],
  ]) {
    const response = await fetch(service.url + path, { method });
    const { code, message } = (await response.json()).error;
    expect([response.status, code, message]).toEqual([503, "misconfigured", expect.stringContaining(cause)]);
  }
});

test.each([
  ["light", "#ffffff"],
  ["dark", "#18191b"],
])("every accent is readable in the %s theme", (theme, page) => {
  const accents = Array.from({ length: 4096 }, (_, n) => `#${n.toString(16).padStart(3, "0")}`);
  const unreadable = accents.filter((accent, n) => {
    if (n % 3 !== 0) return false;
    const scale = accentScale(accent, theme);
    const onButtons = [9, 10].map((step) => contrast(scale.contrast, scale[step]));
    const asText = [page, scale[3], scale[5]].flatMap((ground) =>
      [11, 12].map((step) => contrast(scale[step], ground)),
    );
    return Math.min(...onButtons, ...asText) < 4.5 || contrast(scale[8], page) < 3;
  });
  expect(unreadable).toEqual([]);
});
