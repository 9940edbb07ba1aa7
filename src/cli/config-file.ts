import { existsSync, readFileSync, statSync } from "node:fs";
import { basename, dirname, resolve } from "node:path";
import { type Config, ConfigError, DEFAULT_CONFIG } from "../contract/config.ts";
import type { Wording } from "../contract/wording.ts";
import { configError, parseConfig } from "../platform/config.ts";
import { MAX_CONFIG_MB, parseConfigJson, splitConfig } from "../platform/config-vars.ts";
import { decodeFile, isDamaged } from "../platform/encodings.ts";
import { englishMessages, messagesForWorker, shippedWording } from "./catalogues.ts";
import type { Vars } from "./local.ts";
import { localeMistakes, wordingMistakes } from "./message-checks.ts";
import { checkPreviewOrigins } from "./preview-origins.ts";
import { typedPath, UsageError } from "./project.ts";

export const CONFIG_FILE = "rolecall.config.json";

const LOGO_TYPES = /\.(svg|png|jpe?g|webp|gif)$/i;
const MAX_LOGO_MB = 5;

/** The file that `--config` names, relative to where the user typed the command, or else the one in this folder. */
export function findConfig(path?: string): string | undefined {
  if (path !== undefined) return typedPath(path);
  return existsSync(CONFIG_FILE) ? resolve(CONFIG_FILE) : undefined;
}

function isFile(path: string): boolean {
  return existsSync(path) && statSync(path).isFile();
}

function readJson(file: string): unknown {
  if (!isFile(file)) throw new ConfigError("there is no such file");
  if (statSync(file).size > MAX_CONFIG_MB * 1e6) throw new ConfigError(`is too large: the most is ${MAX_CONFIG_MB} MB`);
  const { text, isCodePage } = decodeFile(readFileSync(file));
  if (isCodePage || isDamaged(text)) throw new ConfigError("is in another encoding, or damaged. Save it as UTF-8");
  return parseConfigJson(text);
}

function checkLogo(file: string): string {
  if (!isFile(file)) throw new ConfigError(`product.logo: there is no file ${file}`);
  if (!LOGO_TYPES.test(file)) throw new ConfigError("product.logo: must be an .svg, .png, .jpg, .webp or .gif file");
  if (statSync(file).size > MAX_LOGO_MB * 1e6) throw new ConfigError(`product.logo: must be at most ${MAX_LOGO_MB} MB`);
  return file;
}

function readWording(file: string, locale: string): Wording {
  try {
    const wording = readJson(file);
    if (typeof wording === "object" && wording !== null && !Array.isArray(wording)) return wording as Wording;
    throw new ConfigError("must hold an object, with a text for each English message");
  } catch (error) {
    throw error instanceof ConfigError ? new ConfigError(`messages.${locale}: ${file}: ${error.message}`) : error;
  }
}

/** Puts each file's content in place of its path, and checks every language and message. */
function loadMessages(config: Config, folder: string): void {
  const { messages = {} } = config;
  const mistakes = localeMistakes(config);
  // A message that stands where its language should would be taken for a path.
  if (mistakes.length > 0) throw configError(mistakes);
  for (const [locale, given] of Object.entries(messages)) {
    const wording = typeof given === "string" ? readWording(resolve(folder, given), locale) : given;
    messages[locale] = wording;
    for (const mistake of wordingMistakes(wording, englishMessages(), config, shippedWording(locale)))
      mistakes.push(`messages.${locale}.${mistake}`);
  }
  if (mistakes.length > 0) throw configError(mistakes);
}

/**
 * The configuration, with the logo's full path and the messages of its files; the default one if there is no file.
 * Whether a role's permissions exist depends on RESOURCE_KINDS too, so that is left to `buildRoleTable`.
 */
export function loadConfig(path?: string): Config {
  const file = findConfig(path);
  if (file === undefined) return DEFAULT_CONFIG;
  try {
    const config = parseConfig(readJson(file));
    checkPreviewOrigins(config);
    loadMessages(config, dirname(file));
    if (config.product.logo) config.product.logo = checkLogo(resolve(dirname(file), config.product.logo));
    return config;
  } catch (error) {
    throw error instanceof ConfigError ? new UsageError(`Fix ${file}: ${error.message}`) : error;
  }
}

/** The variables that carry it to the Worker, which has no use for a path on this machine. */
export function configVars(config: Config): Vars {
  if (config === DEFAULT_CONFIG) return {};
  const { logo } = config.product;
  const product = { ...config.product, logo: logo && basename(logo) };
  return splitConfig({ ...config, product, messages: messagesForWorker(config) });
}
