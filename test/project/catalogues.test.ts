import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { englishMessages } from "../../src/cli/catalogues.ts";
import { wordingMistakes } from "../../src/cli/message-checks.ts";
import { SHIPPED_LOCALES } from "../../src/contract/wording.ts";

test.each(SHIPPED_LOCALES)("the %s catalogue has every message, and none with a mistake", (locale) => {
  const wording = JSON.parse(readFileSync(`src/locales/${locale}.json`, "utf8"));
  const english = englishMessages();
  expect(english.length).toBeGreaterThan(2000);
  expect(english.filter((message) => !Object.hasOwn(wording, message))).toEqual([]);
  expect(wordingMistakes(wording, english)).toEqual([]);
});
