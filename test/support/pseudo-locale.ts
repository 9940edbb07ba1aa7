// An added language that is made from the English. It is filed as Greek, so dates have no Latin letter either.
import { compileMessageOrThrow } from "@lingui/message-utils/compileMessage";
import { englishMessages } from "../../src/cli/catalogues.ts";
import { ownNames } from "../../src/contract/wording.ts";
import { parseConfig } from "../../src/platform/config.ts";

export const PSEUDO = "el";
const LETTERS = "αβςδεφγηιξκλμνοπϙρστυϝωχψζ";

/** Plain text, as it reads in the pseudo-locale. Tags, and the braces of an event's sentence, stay. */
export const pseudo = (text) =>
  text.replace(/<\/?\w+>|\{[\w.]+\}|([a-z])/gi, (kept, letter) => {
    if (!letter) return kept;
    const greek = LETTERS[letter.toLowerCase().charCodeAt(0) - 97];
    return letter === letter.toLowerCase() ? greek : greek.toUpperCase();
  });

function written(tokens) {
  const parts = tokens.map((token) => {
    if (typeof token === "string") return pseudo(token.replaceAll("'", "’").replace(/[{}]+/g, "'$&'"));
    const [name, type, choices] = token;
    if (!choices) return `{${[name, type].filter(Boolean).join(", ")}}`;
    const branches = Object.entries(choices).filter(([, branch]) => Array.isArray(branch));
    const cases = branches.map(([key, branch]) => `${/^\d/.test(key) ? "=" : ""}${key} {${written(branch)}}`);
    return `{${name}, ${type}, ${cases.join(" ")}}`;
  });
  return parts.join("");
}

/** The configuration with every message and its own names in the pseudo-locale, which is then the only language. */
export function withPseudoLocale(config = {}, locales = [PSEUDO]) {
  const names = ownNames(parseConfig(config)).map((name) => [name, pseudo(name)]);
  const messages = englishMessages().map((english) => [english, written(compileMessageOrThrow(english))]);
  return { ...config, locales, messages: { [PSEUDO]: Object.fromEntries([...names, ...messages]) } };
}

/** For `useService` and `useSite`. */
export function pseudoSettings(vars = {}, locales = [PSEUDO]) {
  return { ...vars, CONFIG: JSON.stringify(withPseudoLocale(JSON.parse(vars.CONFIG ?? "{}"), locales)) };
}
