import { expect, test } from "vitest";
import { newEmail } from "../support/callers.ts";
import { configured } from "../support/invoicing.ts";
import { describeInBrowser } from "./chromium.ts";
import { inspect } from "./inspect.ts";
import { useSite } from "./site.ts";

const product = { terms_url: "https://acme.example/legal?a=1&b=2#terms", privacy_url: "https://acme.example/privacy" };

describeInBrowser("a product with terms", () => {
  const site = useSite(configured({ product }));

  test("signing up, signing in and joining by an invitation or a join link all link to its terms and privacy pages", async () => {
    const email = newEmail();
    const { api } = await site.workspace();
    await api.invitations.create({ email });
    const { url } = await api.joinLinks.create({ role_id: "user" });
    const visitor = await site.visit("/");
    const href = (name) => visitor.role("link", name).getAttribute("href");
    for (const path of ["/sign-in", await site.link(email), url, "/sign-up"]) {
      await visitor.open(path);
      expect({ terms_url: await href("Terms of Service"), privacy_url: await href("Privacy Policy") }).toEqual(product);
    }
    await inspect(visitor, "terms");
  });
});
