import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { parseArgs } from "node:util";
import type { Config } from "../contract/config.ts";
import { featureNames } from "../contract/entitlements.ts";
import { declaredEvents } from "../contract/product-events.ts";
import { buildRoleTable, isReservedKind, type RoleTable } from "../contract/role-table.ts";
import { isOn } from "../contract/switches.ts";
import { resourceKinds } from "../platform/settings.ts";
import { loadConfig } from "./config-file.ts";
import { messageOf, typedPath, UsageError, wranglerConfig } from "./project.ts";
import { parseVars } from "./vars.ts";

export const DEFAULT_OUT = "rolecall-env.d.ts";

export const TYPES_HELP = `Usage: rolecall types [--config FILE] [--out FILE] [--var RESOURCE_KINDS=KINDS]

Writes the names of your permissions, plans, resources and events as types, so that a misspelt one does not compile.
They are for rolecall-client if the package.json nearest to the written file lists it.

  --config FILE      the configuration (default: rolecall.config.json, if there is one)
  --out FILE         where to write (default: ${DEFAULT_OUT})
  --var NAME=VALUE   RESOURCE_KINDS, as you give it to start and deploy`;

function tableOf(config: Config, setting: unknown): RoleTable {
  const { data: kinds, error } = resourceKinds.safeParse(setting);
  if (!kinds) throw new UsageError(`RESOURCE_KINDS: ${error.issues[0]?.message}`);
  const reserved = kinds.find(isReservedKind);
  if (reserved) throw new UsageError(`RESOURCE_KINDS: ${reserved} is a built-in name`);
  return buildRoleTable(kinds, config);
}

/** The modules that a project in this folder imports the client from. */
function clientModules(folder: string): string[] {
  const file = join(folder, "package.json");
  if (!existsSync(file)) return dirname(folder) === folder ? ["rolecall/client"] : clientModules(dirname(folder));
  let listed: object;
  try {
    const { dependencies, devDependencies, peerDependencies } = JSON.parse(readFileSync(file, "utf8"));
    listed = { ...dependencies, ...devDependencies, ...peerDependencies };
  } catch (error) {
    throw new UsageError(`${file} cannot be read as JSON: ${messageOf(error)}`);
  }
  if (!("rolecall-client" in listed)) return ["rolecall/client"];
  return "rolecall" in listed ? ["rolecall/client", "rolecall-client"] : ["rolecall-client"];
}

/** By the member of `Register` that each fills. One with no names is left out. */
function declaration(module: string, registered: Record<string, string[]>): string {
  const union = (names: string[]): string => names.map((name) => `\n      | ${JSON.stringify(name)}`).join("");
  const members = Object.entries(registered).filter(([, names]) => names.length > 0);
  return `import type {} from "${module}";

declare module "${module}" {
  interface Register {
${members.map(([member, names]) => `    ${member}:${union(names)};`).join("\n")}
  }
}
`;
}

/** `kinds` is the setting RESOURCE_KINDS. */
export function writeTypes(file: string, config: Config, kinds?: unknown): void {
  const table = tableOf(config, kinds);
  const roles = [...table.resourceTypes.values()].flatMap(({ roles }) => [...roles.keys()]);
  const registered = {
    permission: [...table.keys()].sort(),
    plan: config.plans.map(({ id }) => id),
    feature: isOn(config, "entitlements") ? [...featureNames(config).keys()].sort() : [],
    limit: Object.keys(config.limits ?? {}),
    event: declaredEvents(config),
    resourceType: [...table.resourceTypes.keys()],
    resourceRole: [...new Set(roles)].sort(),
  };
  const declarations = clientModules(dirname(file)).map((module) => declaration(module, registered));
  const heading = "// Written by `rolecall types`. Run that again when the configuration changes.";
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(file, `${heading}\n${declarations.join("\n")}`);
}

export async function types(args: string[]): Promise<void> {
  const { values } = parseArgs({
    args,
    options: {
      config: { type: "string" },
      out: { type: "string", default: DEFAULT_OUT },
      var: { type: "string", multiple: true },
    },
  });
  const file = typedPath(values.out);
  writeTypes(file, loadConfig(values.config), { ...wranglerConfig().vars, ...parseVars(values.var) }.RESOURCE_KINDS);
  console.log(`Wrote ${file}. Your tsconfig.json must include it.`);
}
