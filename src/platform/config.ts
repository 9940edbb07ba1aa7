import { type Config, ConfigError, DEFAULT_CONFIG } from "../contract/config.ts";
import { configSchema } from "../contract/config-schema.ts";
import { undeclaredLimits } from "../contract/entitlements.ts";
import { joinConfig } from "./config-vars.ts";

const MAX_SHOWN = 20;

export function configError(problems: string[]): ConfigError {
  const more = problems.length > MAX_SHOWN ? [`and ${problems.length - MAX_SHOWN} more`] : [];
  return new ConfigError([...problems.slice(0, MAX_SHOWN), ...more].join("; "));
}

/** Names each mistake by its key's path. */
export function parseConfig(value: unknown): Config {
  const { data, error } = configSchema().safeParse(value);
  const undeclared = data ? undeclaredLimits(data) : [];
  if (undeclared.length > 0) throw configError(undeclared);
  if (data) return data;
  const problems = error.issues.flatMap((issue) => {
    if (issue.code === "unrecognized_keys")
      return issue.keys.map((key) => `${[...issue.path, key].join(".")}: is an unknown key`);
    const cause = issue.code === "invalid_key" ? issue.issues.map(({ message }) => message).join(", ") : issue.message;
    return issue.path.length > 0 ? `${issue.path.join(".")}: ${cause}` : cause;
  });
  throw configError(problems);
}

/** The configuration as the Worker is given it. An isolate reads it once. */
export function readConfig(env: Record<string, unknown>): Config {
  return env.CONFIG === undefined ? DEFAULT_CONFIG : parseConfig(joinConfig(env));
}
