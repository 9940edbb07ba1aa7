import { compileMessageOrThrow } from "@lingui/message-utils/compileMessage";
import { beforeAll, expect, test } from "vitest";
import { bindingCaller } from "../../src/access/callers/binding.ts";
import { messageFor } from "../../src/dashboard/audit/messages.ts";
import { changesOf, sentenceOf } from "../../src/dashboard/audit/sentences.ts";
import { product, setProduct } from "../../src/dashboard/lib/host.ts";
import { setCatalogue } from "../../src/dashboard/lib/i18n.ts";

const GERMAN = {
  "{actor} {event}": "{actor} {event}",
  "The service key {name}": "Der Schlüssel {name}",
  "{field}: {value}": "{field}: {value}",
  "{role} on {resource}": "{role} für {resource}",
  Projects: "Vorhaben",
  Viewer: "Einsicht",
};

beforeAll(() => {
  const messages = Object.entries(GERMAN).map(([english, text]) => [english, compileMessageOrThrow(text)]);
  setCatalogue({ locale: "de", messages: Object.fromEntries(messages) });
  setProduct({ ...product, name: "Acme" });
});

function told(actor, target) {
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

test("an invitation's grants are told by name, and its guest is not said to have shared with themselves", () => {
  const guest = { type: "user", id: "usr_1", name: "guest@example.com" };
  const names = { resources: { "project:a on b": "Apollo" } };
  const types = [{ id: "project", roles: [{ id: "viewer", name: "Viewer" }] }];
  const sent = { action: "invitation.created", changes: { grants: { to: ["viewer on project:a on b"] } }, names };
  expect(changesOf(sent, { types })).toEqual(["Grants: Einsicht für Apollo"]);
  const changes = { resource: { to: "project:a" }, role: { to: "viewer" }, invitation_id: { to: "inv_1" } };
  const accepted = { action: "grant.created", actor: guest, target: guest, changes, names };
  expect(messageFor(accepted, false).source).toContain("with their invitation");
  expect(messageFor({ ...accepted, actor: bindingCaller }, false).source).toContain("shared");
});
