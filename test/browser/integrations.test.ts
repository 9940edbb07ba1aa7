import { Webhook } from "standardwebhooks";
import Stripe from "stripe";
import { expect, test } from "vitest";
import { completion, useServer } from "../support/outside.ts";
import { describeInBrowser } from "./chromium.ts";
import { eventually, useSite } from "./site.ts";

const provider = await useServer(({ body }) => [
  200,
  completion(`You said: ${JSON.parse(body).messages.at(-1).content}`),
]);
const receiver = await useServer(() => [200]);

const subscriptions = [];
const stripe = await useServer(({ method, url }) => {
  const list = (data) => [200, { object: "list", data, has_more: false }];
  if (url.startsWith("/v1/subscriptions")) return list(subscriptions);
  if (url.startsWith("/v1/customers")) return [200, { id: "cus_1" }];
  if (url.startsWith("/v1/checkout"))
    return method === "GET" ? list([]) : [200, { id: "cs_1", url: `${stripe.url}/checkout` }];
  if (url.startsWith("/v1/billing_portal")) return [200, { id: "bps_1", url: `${stripe.url}/portal` }];
  return [200, "<title>Stripe</title>", { "content-type": "text/html" }];
});

describeInBrowser("providers, webhooks and Stripe", () => {
  const site = useSite({
    BILLING: "stripe",
    STRIPE_API_URL: stripe.url,
    STRIPE_SECRET_KEY: "sk_test_1",
    STRIPE_WEBHOOK_SECRET: "whsec_1",
    STRIPE_PRICES: "starter=price_starter,pro=price_pro",
  });

  test("an agent runs with a stored credential, and its execution shows the trace", { tags: "slow" }, async () => {
    const team = await site.workspace({ plan: "free" });
    const ada = await site.visit(team.at("agents"), team.owner);
    await ada.press("New agent");
    await ada.fill({ Name: "Echo", Instructions: "Repeat it." });
    await ada.confirm("Save agent");
    const [{ id }] = (await team.api.agents.list()).data;
    ada.expectRefusals(`409 /agents/${id}/execute`);
    await ada.submit({ Input: "hello" }, "Run");
    await ada.follow("Go to credentials");
    await ada.see("No credentials yet");
    await ada.press("New credential");
    await ada.fill({ Name: "Local", Secret: "sk-a-long-provider-secret", "Base URL": provider.url });
    await ada.confirm("Save credential");
    expect(await ada.page.content()).not.toContain("sk-a-long-provider-secret");

    await ada.page.goBack();
    await ada.submit({ Input: "hello" }, "Run");
    await ada.see("You said: hello");
    const { headers, body } = provider.requests.at(-1);
    expect(headers.authorization).toBe("Bearer sk-a-long-provider-secret");
    expect(JSON.parse(body).messages[0]).toEqual({ role: "system", content: "Repeat it." });
    await ada.follow("View trace");
    await ada.see("http_status: 200");
  });

  test("a prompt asks for each variable once, previews without the provider, and runs with it", {
    tags: "slow",
  }, async () => {
    const team = await site.workspace({ plan: "free" });
    await team.api.credentials.create({
      name: "Local",
      type: "openai",
      value: "sk-1",
      base_url: provider.url,
      is_default: true,
    });
    const { id } = await team.api.prompts.create({ name: "Greet", template: "{{ user.name }}, {{user.name}}!" });
    const ada = await site.visit(team.at(`prompts/${id}`), team.owner);
    const calls = provider.requests.length;
    await ada.submit({ "user.name": "Grace" }, "Preview");
    await ada.see("Grace, Grace!");
    expect(provider.requests).toHaveLength(calls);
    await ada.press("Run");
    await ada.see("You said: Grace, Grace!");
  });

  test("the secret shown for a webhook verifies its test event, which can be redelivered from the log", async () => {
    const team = await site.workspace({ plan: "free" });
    const ada = await site.visit(team.at("webhooks"), team.owner);
    await ada.press("New webhook");
    await ada.role("checkbox", "member.added").check();
    await ada.submit({ URL: `${receiver.url}/hooks` }, "Create webhook");
    const secret = await ada.dialog.locator("code").innerText();
    await ada.confirm("Done");
    await ada.follow(`${receiver.url}/hooks`);
    await ada.press("Send test event");
    await ada.row("webhook.test").getByText("Delivered").waitFor();
    const [{ body, headers }] = receiver.requests;
    expect(new Webhook(secret).verify(body, headers)).toMatchObject({ type: "webhook.test" });
    expect(await ada.page.content()).not.toContain(secret);

    await ada.choose("webhook.test", "Redeliver");
    expect((await eventually(() => receiver.requests[1])).body).toBe(body);
    // The log is read every two seconds until it is delivered, and a read that met the deletion would be refused.
    await ada.settle();
    await ada.row("webhook.test").getByText("Delivered").waitFor();
    await ada.choose(receiver.url, "Delete");
    await ada.confirm("Delete webhook");
    await ada.see("No webhooks yet");
  });

  test("a 402 leads through Checkout, waits for Stripe's event, and keeps the invitation", async () => {
    const team = await site.workspace({ plan: "free" });
    const ada = await site.visit(team.at("members"), team.owner);
    ada.origins.push(stripe.url);
    ada.expectRefusals("402 /invitations");
    await ada.press("Invite people");
    await ada.page.getByRole("radio", { name: /^Admin/ }).check();
    await ada.submit({ Email: "grace@example.com" }, "Send invitation");
    await ada.see("Not sold online");
    await ada.press("Choose Pro");
    await ada.page.waitForURL(`${stripe.url}/checkout`);
    const checkout = new URLSearchParams(stripe.requests.find(({ url }) => url === "/v1/checkout/sessions").body);
    expect(checkout.get("line_items[0][price]")).toBe("price_pro");

    await ada.open(checkout.get("success_url"));
    await ada.see("Waiting for Stripe");
    subscriptions.push({ id: "sub_1", status: "active", items: { data: [{ price: { id: "price_pro" } }] } });
    const payload = JSON.stringify({
      id: "evt_1",
      object: "event",
      type: "customer.subscription.created",
      data: { object: { customer: "cus_1" } },
    });
    const signature = Stripe.webhooks.generateTestHeaderString({ payload, secret: "whsec_1" });
    await team.api.stripe.event({ file: payload }, { headers: { "stripe-signature": signature } });
    await ada.see("Your Pro subscription is active.");

    await ada.press("Continue inviting");
    await ada.confirm("Send invitation");
    expect((await team.api.invitations.list()).data).toMatchObject([{ email: "grace@example.com", role: "admin" }]);
    expect(await ada.role("button", "Continue inviting").count()).toBe(0);
    await ada.press("Invoices and payment");
    await ada.page.waitForURL(`${stripe.url}/portal`);
  });
});
