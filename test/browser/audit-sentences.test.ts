import { compileMessageOrThrow } from "@lingui/message-utils/compileMessage";
import { expect, test } from "vitest";
import { bindingCaller } from "../../src/access/callers/binding.ts";
import { sentenceOf } from "../../src/dashboard/audit/sentences.ts";
import { product, setProduct } from "../../src/dashboard/lib/host.ts";
import { setCatalogue } from "../../src/dashboard/lib/i18n.ts";

const GERMAN = {
  "{actor} {event}": "{actor} {event}",
  "The service key {name}": "Der Schlüssel {name}",
  Projects: "Vorhaben",
};

function told(actor, target) {
  const messages = Object.entries(GERMAN).map(([english, text]) => [english, compileMessageOrThrow(text)]);
  setCatalogue({ locale: "de", messages: Object.fromEntries(messages) });
  setProduct({ ...product, name: "Acme" });
  const parts = sentenceOf({ actor, target, sentence: "→ {target}", changes: {}, names: {} });
  return parts.map(({ text }) => text).join("");
}

test("what is done over the binding is told as the product's doing, and a key of the same name as a key's", () => {
  const target = { type: "resource", id: "project:a", name: "Apollo" };
  expect(told(bindingCaller, target)).toBe("Acme → Apollo");
  expect(told({ ...bindingCaller, id: "key_1" }, target)).toBe("Der Schlüssel Service binding → Apollo");
});

test("a limit's name is translated, and a name that someone typed is not", () => {
  expect(told(bindingCaller, { type: "limit", id: "projects", name: "Projects" })).toBe("Acme → Vorhaben");
  expect(told(bindingCaller, { type: "group", id: "grp_1", name: "Projects" })).toBe("Acme → Projects");
});
