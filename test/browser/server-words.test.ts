import { compileMessageOrThrow } from "@lingui/message-utils/compileMessage";
import { afterAll, beforeAll, beforeEach, describe, expect, test } from "vitest";
import { findMessages } from "../../scripts/messages.ts";
import { RolecallError } from "../../src/client/index.ts";
import { keyOf } from "../../src/contract/messages.ts";
import { fieldProblems, messageOf } from "../../src/dashboard/lib/errors.ts";
import { setCatalogue } from "../../src/dashboard/lib/i18n.ts";
import { reword } from "../../src/dashboard/lib/reword.ts";
import { fromServer, rewordWith } from "../../src/dashboard/lib/words.ts";
import { declarationOf, OPERATIONS } from "../support/operations.ts";
import { completion, useServer } from "../support/outside.ts";
import { useService } from "../support/service.ts";
import { sweep } from "../support/sweep.ts";
import { buildWorld, sampleOf, sendSample, WORLD_SETTINGS } from "../support/world.ts";

const found = [...findMessages()];
const OF_SERVER = found.filter(([, tellers]) => tellers.includes("api")).map(([text]) => text);

/** A test's own `t` calls are not compiled, so each message is there under its plain English too. */
function catalogueOf(locale, wordings) {
  const entries = wordings.flatMap(([english, own]) =>
    [english, keyOf(compileMessageOrThrow(english))].map((key) => [key, compileMessageOrThrow(own)]),
  );
  return { locale, messages: Object.fromEntries(entries) };
}

const use = (locale, wordings) => setCatalogue(catalogueOf(locale, wordings));

const wide = (text) => text.replace(/[a-z]/gi, (letter) => String.fromCharCode(letter.charCodeAt(0) + 0xfee0));
const pseudo = (english) => english.replace(/\{.*?\}|[^{]+/g, (part) => (part[0] === "{" ? part : wide(part)));
const unbranched = found.map(([text]) => text).filter((text) => !/\{\w+, (plural|select)/.test(text));
const PSEUDO = catalogueOf(
  "de",
  unbranched.map((text) => [text, pseudo(text)]),
);
const refusal = (status, code, message, details) => new RolecallError(status, { code, message, details });

rewordWith(reword);
beforeEach(() => setCatalogue(PSEUDO));
afterAll(() => use("en", []));

test("each of the server's messages is found, with its values, and is taken for no other", () => {
  expect(OF_SERVER.length).toBeGreaterThan(400);
  const filled = (text) => text.replace(/\{\w+\}/g, "7");
  const wrong = OF_SERVER.filter((text) => fromServer(filled(text)) !== filled(pseudo(text)));
  expect(wrong.map((text) => [text, fromServer(filled(text))])).toEqual([]);
});

test("what a message leaves open is a number, a name or someone else's words, and never English of ours", () => {
  // Before adding to this, see that scripts/wordings.ts cannot follow the value, and that it holds no words of ours.
  const values =
    `ACS_URL ALG ALGORITHM APP ASYMMETRIC_KEY_TYPE AUDIENCES BYTES CELL COLUMNS COVERING DAILY_WHEN_FULL DATE
    DESCRIPTION DETAIL DOMAIN EMAIL EMAIL_CLAIM ENTITY_ID ENTRY EVERY_WORKER EXPIRES_AT EXTRA FEATURE_NAME GROUP GROUPS HOST
    ISSUER ISSUERS JOINED LIMIT LINE LISTED LOCAL_NAME MAXIMUM MEBIBYTES MESSAGE MODEL MOST_VALUES NAME NAMED NAMES OFFERED
    ORIGIN OTHERS PASSED_OVER PASSWORD_FIELD PATTERN PERMISSION PER_MINUTE PLAN PLANS PLAN_NAME PRODUCT PROVIDER QUANTITY
    RANK REASON RESOURCE ROLE ROLE_NAME SAID SCOPE STATUS SUPPORT_EMAIL TARGET THEIR_ROLE TIMEOUT_MS TXT_NAME TYPE UNCLEAR
    UNKNOWN URL USED USER_ID WANTED WAYS`.split(/\s+/);
  const isValue = (name) => name.startsWith("MAX_") || values.includes(name.replace(/_\d$/, ""));
  expect(OF_SERVER.filter((text) => text.match(/(?<=\{)\w+/g)?.some((name) => !isValue(name)))).toEqual([]);
});

test("messages in a row are each found, and a person's own text and a provider's stay as they are", () => {
  expect(fromServer("The provider did not answer. The request timed out after 250 ms.")).toBe(
    `${wide("The provider did not answer. The request timed out after")} 250 ${wide("ms.")}`,
  );
  expect(fromServer('The provider sent the one value "R. D. {x} \\x41 $1". Already a member.')).toBe(
    `${wide("The provider sent the one value")} "R. D. {x} \\x41 $1". ${wide("Already a member.")}`,
  );
  expect(fromServer("The provider refused: No. Go away.")).toBe(`${wide("The provider refused:")} No. Go away.`);
});

test("no name hides what a message says, or stands for another message", () => {
  use("de", [
    ["{RESOURCE} is shared with the group {GROUP} as {ROLE}.", "{RESOURCE} | {GROUP} | {ROLE}"],
    [
      "{RESOURCE} is shared with the group {GROUP} as {ROLE}, until {DATE}.",
      "{RESOURCE} | {GROUP} | {ROLE} bis {DATE}",
    ],
    ["{RESOURCE} is shared with them as {ROLE}, until {DATE}.", "{RESOURCE} | {ROLE} bis {DATE}"],
    ["No grant gives it to them. It comes with {WAYS}.", "Mit {WAYS}."],
    ["{role} on the {type}", "{role} auf {type}"],
    ["Their role, {THEIR_ROLE}, holds {PERMISSION}.", "{THEIR_ROLE} hat {PERMISSION}."],
    ["Remove {name}?", "{name} entfernen?"],
  ]);
  for (const group of ["Sales as a Service", "Ops as Viewer, until 1 Jan 2020 ("])
    expect.soft(fromServer(`Doc is shared with the group ${group} as Admin.`)).toBe(`Doc | ${group} | Admin`);
  for (const name of [
    "Doc is shared with them as Viewer, until 1 Jan 2020 (",
    "No grant gives it to them. It comes with a on the b on the c",
  ])
    expect.soft(fromServer(`${name} is shared with everyone as Admin.`)).toContain("everyone as Admin");
  const role = keyOf(compileMessageOrThrow("Remove {name}?"));
  expect(fromServer(`Their role, ${role}, holds a:read.`)).toBe(`${role} hat a:read.`);
});

test("numbers, dates, lists and the names of roles and plans follow the language", () => {
  use("de", [
    ["Repeats line {LINE}.", "{LINE, plural, one {Die erste} other {Zeile #}}."],
    ["Upgrade to {PLANS}.", "Zu {PLANS}."],
    ["You cannot grant the {RANK} role. Ask an admin.", "Nicht {RANK}."],
    ["The workspace is shared with them as {ROLE}, until {DATE}.", "{ROLE} bis {DATE}."],
    ["This role would give more than you hold: {NAMED}.", "Zu viel: {NAMED}."],
    ["{list} and {more, number} more", "{list} und {more} weitere"],
    ["Admin", "Verwalter"],
    ["Enterprise", "Konzern"],
  ]);
  const said = [
    "Repeats line 1.",
    "Repeats line 1200.",
    "Upgrade to Pro or Enterprise.",
    "You cannot grant the admin role. Ask an admin.",
    "This role would give more than you hold: a:read, b:read and 3 more.",
    "The workspace is shared with them as Editor, until 15 March 2027 at 12:00 UTC.",
  ];
  expect(said.map(fromServer)).toEqual([
    "Die erste.",
    "Zeile 1.200.",
    "Zu Pro oder Konzern.",
    "Nicht Verwalter.",
    "Zu viel: a:read, b:read und 3 weitere.",
    expect.stringMatching(/^Editor bis 1[56]\.03\.2027, /),
  ]);
});

test("a product rewords one message in English, and the others stay", () => {
  use("en", [
    ["A workspace can have {MAX_ROLES} roles of its own. Delete one first.", "A team gets {MAX_ROLES} roles."],
    ["{name} was removed.", "{name} is gone."],
  ]);
  const shown = (message) => messageOf(refusal(409, "conflict", message));
  expect(shown("A workspace can have 50 roles of its own. Delete one first.")).toBe("A team gets 50 roles.");
  expect(shown("The passkey was removed.")).toBe("The passkey was removed.");
});

test("a message that a language lacks gives way to a general one, if it has that", () => {
  const unknown = refusal(403, "forbidden", "Not on a Sunday.");
  const ofField = refusal(400, "validation_failed", "", { fields: [{ field: "odd_one", message: "must be odd" }] });
  expect([unknown, ofField].map(messageOf)).toEqual([wide("You are not allowed to do this."), wide("Is not valid.")]);
  use("de", []);
  expect(messageOf(unknown)).toBe("Not on a Sunday.");
  expect(fieldProblems(ofField)[0].message).toBe("Must be odd.");
});

const outside = await useServer(() => [200, completion("Hi")]);

describe("what the service refuses a person", () => {
  const service = useService(WORLD_SETTINGS);
  let world;
  let restore;
  beforeAll(async () => {
    world = await buildWorld(service, outside);
    restore = await service.snapshot();
  });

  /** Answers to requests that no screen makes. */
  const OF_PROGRAMS =
    /^(Send (at least one of|JSON)|Is changed with POST|Is not a feature|Must be the SHA-256|This route|Setting an external ID|(resource|scope): )|Or role must be sent/;
  const ofScreens = OPERATIONS.filter(
    ({ path, operationId }) =>
      path.startsWith("/api/v1") &&
      !/^(backend|stripe)\.|authorize/i.test(operationId) &&
      declarationOf(operationId).access !== "service_key",
  );

  sweep(
    ofScreens.map((operation) => [operation.operationId, operation]),
    ["auth.register", "invitations.create", "apiKeys.create", "members.update"],
  )("%s is said in their language, with its own cause", async (route, { requestBody }) => {
    const fields = Object.keys(requestBody?.content["application/json"]?.schema.properties ?? {});
    const { body, as: usual = world.owner } = sampleOf(world, route);
    const changes = [
      ...[world.outsider, world.user, world.admin, usual].map((as) => ({ as })),
      ...fields.flatMap((field) =>
        [undefined, "", "0", "0".repeat(3000), -1, 2e9, [], ["0"]].map((value) => ({
          body: { ...body, [field]: value },
        })),
      ),
    ];
    const unknown = new Set();
    for (const change of changes) {
      const { status, error } = await sendSample(world, route, change);
      if (status < 400) await restore();
      if (!error) continue;
      const thrown = new RolecallError(status, error);
      use("en", []);
      const english =
        fieldProblems(thrown)
          .map(({ message }) => message)
          .join(" ") || messageOf(thrown);
      setCatalogue(PSEUDO);
      const shown =
        fieldProblems(thrown)
          .map(({ message }) => message)
          .join(" ") || messageOf(thrown);
      // The same sentence, where only a list of the API's own names is left in plain letters.
      if (
        shown.normalize("NFKC").replaceAll(",", "") !== english.normalize("NFKC").replaceAll(",", "") ||
        shown === english
      )
        unknown.add(`${english} => ${shown.normalize("NFKC")}`);
    }
    expect([...unknown].filter((each) => !OF_PROGRAMS.test(each))).toEqual([]);
  });
});
