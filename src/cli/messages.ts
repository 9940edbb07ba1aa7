import { parseArgs } from "node:util";
import { isEnglish } from "../contract/locales.ts";
import { ownNames } from "../contract/wording.ts";
import { englishMessages, fullWording } from "./catalogues.ts";
import { loadConfig } from "./config-file.ts";
import { UsageError } from "./project.ts";

export const MESSAGES_HELP = `Usage: rolecall messages [--config FILE] [--locale LOCALE] [--missing]

Prints every message that you can reword or translate, your own names too, as JSON that \`messages\` takes.

  --config FILE     the configuration (default: rolecall.config.json, if there is one)
  --locale LOCALE   the language whose present wording stands beside each (default: en)
  --missing         only those that this language has no words for, such as names that are made from your keys`;

export function messages(args: string[]): void {
  const options = {
    config: { type: "string" },
    locale: { type: "string", default: "en" },
    missing: { type: "boolean" },
  } as const;
  const { values } = parseArgs({ args, options });
  if (values.missing && isEnglish(values.locale)) throw new UsageError("--missing needs a language, as in --locale de");
  const config = loadConfig(values.config);
  const wording = fullWording(config, values.locale);
  const translated = fullWording({ ...config, messages: { ...config.messages, en: {} } }, values.locale);
  const keys = [...ownNames(config), ...englishMessages()].filter((key) => !(values.missing && translated.has(key)));
  const entries = keys.map((key) => [key, wording.get(key) ?? key]);
  console.log(JSON.stringify(Object.fromEntries(entries), null, 2));
}
