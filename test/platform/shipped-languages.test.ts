import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { SHIPPED_LOCALES } from "../../src/contract/wording.ts";
import { must, newEmail, workspace } from "../support/callers.ts";
import { configured } from "../support/invoicing.ts";
import { useService } from "../support/service.ts";

const service = useService(configured({ locales: ["en", ...SHIPPED_LOCALES] }));

test.each(SHIPPED_LOCALES)(
  "an invitation that is asked for in %s is written from the shipped catalogue",
  async (locale) => {
    const { owner } = await workspace(service);
    const email = newEmail();
    await must(owner.post("/invitations", { email, locale }));
    const [{ html, text }] = await service.mail(email);
    const action = JSON.parse(readFileSync(`src/locales/${locale}.json`, "utf8"))["See the invitation"];
    expect([html.includes(`<html lang="${locale}"`), text.includes(action), text.includes("invited you")]).toEqual([
      true,
      true,
      false,
    ]);
  },
);
