import type { Config } from "../contract/config.ts";
import { readConfig } from "../platform/config.ts";
import { type Quotas, readQuotas } from "../platform/settings.ts";
import { deployedBindings, execute, findDatabase, withDatabase } from "./cloudflare.ts";
import { lastQuotas, lastUrl } from "./local.ts";
import { withDatabaseFile } from "./local-database.ts";
import { OLDER_RELEASE } from "./migrate.ts";
import { messageOf, stateDirectory, UsageError, type WranglerConfig } from "./project.ts";
import type { Query } from "./query.ts";
import { openRemoteDatabase } from "./remote-database.ts";
import { deployedSecretsFile, localSecretsFile } from "./secrets.ts";
import { configFor } from "./wrangler.ts";

/** The flags that say which service a command is for. */
export const SERVICE_FLAGS = {
  state: { type: "string" },
  remote: { type: "boolean" },
  name: { type: "string" },
} as const;

/** A deployed Worker: the configuration that names its database, and its settings. A secret has only its name there. */
export interface Deployment {
  config: WranglerConfig;
  vars: Record<string, string | undefined>;
}

/** A local or deployed service. */
export interface Service {
  /** For a transaction or two. Each is sent once. */
  query: <Row>(statements: string[]) => Promise<Row[]>;
  /** For many transactions. One whose answer is lost may be sent again. */
  connect<Result>(use: (query: Query) => Promise<Result>): Promise<Result>;
  publicUrl(): string;
  quotas(): Quotas;
  /** Undefined for a local service, which is given its configuration at each start. */
  deployedConfig(): Config | undefined;
  deployment?: Deployment;
  /** Where its keys were put when they were made. */
  secretsFile: string;
}

function explainOldSchema(error: unknown): never {
  if (!/no such (table|column)|has no column named/.test(messageOf(error))) throw error;
  throw new UsageError(OLDER_RELEASE);
}

function openLocal(stateDir: string): Service {
  return {
    query: <Row>(statements: string[]) =>
      withDatabaseFile(stateDir, (query) => query<Row>(statements)).catch(explainOldSchema),
    quotas: () => lastQuotas(stateDir),
    connect: (use) => withDatabaseFile(stateDir, use, { isBulk: true }),
    publicUrl: () => lastUrl(stateDir),
    deployedConfig: () => undefined,
    secretsFile: localSecretsFile(stateDir),
  };
}

async function openDeployed(name: string | undefined): Promise<Service> {
  const config = configFor(name);
  const deployed = await deployedBindings(config);
  const id = deployed && (await findDatabase(config, deployed));
  if (!id) throw new UsageError(`${config.name} is not deployed in this account. Deploy it first, or pass its --name.`);
  const vars = Object.fromEntries(deployed.map(({ name, text }) => [name, text]));
  return {
    deployment: { config: withDatabase(config, id), vars },
    query: async <Row>(statements: string[]) =>
      (await execute<Row>(withDatabase(config, id), statements).catch(explainOldSchema)).at(-1)?.results ?? [],
    quotas: () => readQuotas(vars),
    connect: async (use) => use(await openRemoteDatabase(withDatabase(config, id))),
    deployedConfig: () => readConfig(vars),
    secretsFile: deployedSecretsFile(config.name),
    publicUrl() {
      const url = deployed.find((binding) => binding.name === "PUBLIC_URL")?.text;
      if (!url) throw new UsageError(`${config.name} has no PUBLIC_URL. Deploy it again.`);
      return new URL(url).origin;
    },
  };
}

interface ServiceFlags {
  state?: string;
  remote?: boolean;
  name?: string;
}

export function checkServiceFlags({ state, remote, name }: ServiceFlags): void {
  if (remote && state !== undefined) throw new UsageError("Pass --state or --remote, not both.");
  if (!remote && name !== undefined) throw new UsageError("--name goes with --remote.");
}

export async function openService(flags: ServiceFlags): Promise<Service> {
  checkServiceFlags(flags);
  return flags.remote ? openDeployed(flags.name) : openLocal(stateDirectory(flags.state));
}
