import { appSecretNames, isAppSecret } from "../contract/apps.ts";
import type { Config } from "../contract/config.ts";
import { isProviderSecret } from "../contract/providers.ts";
import { isConfigVar } from "../platform/config-vars.ts";
import { SETTING_NAMES } from "../platform/settings.ts";
import type { Vars } from "./local.ts";
import { UsageError } from "./project.ts";

/** A sentence for each of these settings that looks as if it guards an app, and does not. */
export function uncheckedSecrets({ apps }: Config, names: string[]): string[] {
  return names
    .filter((name) => isAppSecret(name) && !appSecretNames(apps).includes(name))
    .map((name) => `${name} is never checked, as no app with that id has "confidential": true.`);
}

export function parseVars(pairs: string[] = []): Vars {
  return Object.fromEntries(
    pairs.map((pair) => {
      const [, name, value] = /^([A-Z][A-Z0-9_]*)=(.*)$/s.exec(pair) ?? [];
      if (name === undefined || value === undefined)
        throw new UsageError("--var takes NAME=VALUE, as in --var SIGNUP=closed");
      if (isConfigVar(name)) throw new UsageError(`${name} is made from the configuration file. Use --config FILE.`);
      if (!SETTING_NAMES.includes(name) && !isProviderSecret(name) && !isAppSecret(name))
        console.error(`Warning: ${name} is not a setting, so it has no effect.`);
      return [name, value];
    }),
  );
}
