import { parseArgs } from "node:util";
import { ownNames } from "../contract/wording.ts";
import { englishMessages, fullWording } from "./catalogues.ts";
import { loadConfig } from "./config-file.ts";

export const MESSAGES_HELP = `Usage: rolecall messages [--config FILE] [--locale LOCALE]

Prints every message that you can reword or translate, your own names too, as JSON that \`messages\` takes.

  --config FILE     the configuration (default: rolecall.config.json, if there is one)
  --locale LOCALE   the language whose present wording stands beside each (default: en)`;

export function messages(args: string[]): void {
  const options = { config: { type: "string" }, locale: { type: "string", default: "en" } } as const;
  const { values } = parseArgs({ args, options });
  const config = loadConfig(values.config);
  const wording = fullWording(config, values.locale);
  const entries = [...ownNames(config), ...englishMessages()].map((key) => [key, wording.get(key) ?? key]);
  console.log(JSON.stringify(Object.fromEntries(entries), null, 2));
}
