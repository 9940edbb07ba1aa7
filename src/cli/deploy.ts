import { existsSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import * as z from "zod";
import { DEFAULT_CONFIG } from "../contract/config.ts";
import { launchWarnings } from "../contract/launch-warnings.ts";
import { readConfig } from "../platform/config.ts";
import { brandedAssets } from "./branded-assets.ts";
import * as cloudflare from "./cloudflare.ts";
import { configVars, loadConfig } from "./config-file.ts";
import { mergeSettings, refuseToDropConfig, settingsProblems } from "./deploy-settings.ts";
import { examine } from "./doctor/examine.ts";
import type { Target } from "./doctor/target.ts";
import type { Vars } from "./local.ts";
import { refuseUnfinishedRestore, TABLE_NAMES } from "./migrate.ts";
import { npmTookDryRun } from "./npm.ts";
import { temporaryFolder, UsageError, type WranglerConfig, wranglerConfig } from "./project.ts";
import { openRemoteDatabase } from "./remote-database.ts";
import { enableReplication, wantsReplicas } from "./replication.ts";
import { deployedSecretsFile, SECRET_NAMES, type SecretName, secretsIn } from "./secrets.ts";
import { parseVars } from "./vars.ts";
import { chooseWorkersDev, workersDevAdvice } from "./workers-dev.ts";
import { configFor, readWrangler, runWrangler } from "./wrangler.ts";

export const DEPLOY_HELP = `Usage: rolecall deploy [--dry-run] [--name NAME] [--workers-dev on|off]
                       [--config FILE | --no-config] [--var NAME=VALUE]... [--no-doctor]

Creates what is missing in your Cloudflare account, migrates, deploys, and runs the doctor. Needs Workers Paid.

  --dry-run             print the steps and build the bundle; needs no account
  --name NAME           of the Worker and its database; rolecall by default
  --workers-dev on|off  whether it answers on workers.dev; kept by later deploys
  --config FILE         the configuration; rolecall.config.json by default, if there is one
  --no-config           deploy with no configuration, removing the deployed one
  --var NAME=VALUE      a setting, kept by later deploys; NAME= removes it
  --no-doctor           do not check the service afterwards`;

function stepsFor(config: WranglerConfig) {
  return {
    inspect: `Read the settings and secret names of the Worker ${config.name}, if it exists, and check the settings`,
    database: `Find or create the D1 database ${config.d1_databases[0].database_name}`,
    namespace: `Find or create the KV namespace ${cloudflare.namespaceTitle(config)}`,
    migrate: "Apply the new migrations",
    secrets: `Generate the secrets ${SECRET_NAMES.join(" and ")} into ${deployedSecretsFile(config.name)}, unless they exist`,
    upload: "Deploy the Worker with its assets, relays and cron trigger",
    address: "Set PUBLIC_URL to the workers.dev address, unless it is set",
    replicate: "Turn on D1 read replication, unless READ_REPLICAS is false",
  };
}

function withSettings(config: WranglerConfig, vars: Vars): WranglerConfig {
  const mail = vars.MAIL_TRANSPORT === "cloudflare" ? [{ name: "EMAIL" }] : undefined;
  // The class stays, and only loses its binding. Cloudflare deletes no class that is bound.
  const relays = z.stringbool().safeParse(vars.USE_RELAYS).data === false ? undefined : config.durable_objects;
  // A preview URL would keep an old version reachable, on the live database.
  return { preview_urls: false, send_email: mail, ...config, durable_objects: relays, vars };
}

function refuseProblems(problems: string[]): void {
  if (problems.length > 0) throw new UsageError(`Nothing was deployed. Fix these settings: ${problems.join("; ")}`);
}

/** Gives whether it warned. The doctor does too, but may be left out, or not reach a new address yet. */
function warn(vars: Vars, secretNames: string[] = []): boolean {
  // A setting that is stored as a secret cannot be read here. The doctor asks the service.
  const known = secretNames.includes("BILLING") ? { BILLING: "" } : vars;
  const warnings = launchWarnings(readConfig(vars), known);
  for (const warning of warnings) console.error(`\nWarning: ${warning}`);
  return warnings.length > 0;
}

async function rehearse(config: WranglerConfig, given: Vars): Promise<void> {
  const vars = mergeSettings([], { ...config.vars, ...given }, []);
  const problems = await settingsProblems(vars, []);
  const absent = problems.filter((problem) => problem.endsWith(" is missing"));
  refuseProblems(problems.filter((problem) => !absent.includes(problem)));
  console.log("A deploy takes these steps:\n");
  for (const [index, step] of Object.values(stepsFor(config)).entries()) console.log(`  ${index + 1}. ${step}`);
  for (const problem of absent) console.log(`\n${problem}, unless the deployed Worker has it.`);
  console.log(`\nThe bundle is ${config.main}\n`);
  await runWrangler(withSettings(config, vars), ["deploy", "--dry-run"]);
  if (warn(vars)) console.error("A dry run does not see the settings that the deployed Worker has.");
}

async function secretNamesOf(config: WranglerConfig, deployed: cloudflare.Binding[] | undefined): Promise<string[]> {
  if (!deployed) return [];
  const names = deployed.filter(({ type }) => type.startsWith("secret_")).map(({ name }) => name);
  if (SECRET_NAMES.every((name) => names.includes(name))) return names;
  return [...names, ...(await cloudflare.storedSecretNames(config))];
}

/** Data that outlived its Worker was sealed with a key that a new one cannot replace. */
async function refuseToStrandData(config: WranglerConfig): Promise<void> {
  const [accounts] = await cloudflare.execute(config, ["select id from users limit 1"]);
  if (accounts?.results.length === 0) return;
  throw new UsageError(`The database has accounts, but the Worker has no ENCRYPTION_KEYS, and a new key would not open their data.
Put your copy of the secrets at ${deployedSecretsFile(config.name)}, and deploy again.`);
}

/** Deploys, with the `missing` secrets and no others. Gives the addresses that the Worker is served at. */
async function upload(config: WranglerConfig, missing: SecretName[]): Promise<string[]> {
  const file = join(temporaryFolder("secrets"), "secrets.json");
  const args = ["deploy"];
  if (missing.length > 0) {
    writeFileSync(file, JSON.stringify(secretsIn(deployedSecretsFile(config.name)), missing), { mode: 0o600 });
    args.push("--secrets-file", file);
  }
  const reports = await runWrangler(config, args).finally(() => rmSync(file, { force: true }));
  const report = reports.find(({ type }) => type === "deploy");
  // Wrangler exits with 0 when one of its questions is answered with no.
  if (!report?.version_id) throw new UsageError("The Worker was not deployed.");
  return report.targets ?? [];
}

/** Gives what was deployed, for the doctor. */
async function release(base: WranglerConfig, given: Vars): Promise<Target> {
  const steps = stepsFor(base);
  const begin = (step: keyof typeof steps): void =>
    console.log(`${Object.keys(steps).indexOf(step) + 1}. ${steps[step]}`);

  begin("inspect");
  const deployed = await cloudflare.deployedBindings(base);
  refuseToDropConfig(deployed ?? [], given);
  const secretNames = await secretNamesOf(base, deployed);
  const vars = mergeSettings(deployed ?? [], { ...base.vars, ...given }, secretNames);
  refuseProblems(await settingsProblems(vars, secretNames));

  begin("database");
  const existing = await cloudflare.findDatabase(base, deployed);
  const workersDev = await chooseWorkersDev(
    existing ? cloudflare.withDatabase(base, existing) : base,
    vars.PUBLIC_URL,
    deployed,
  );
  const config = cloudflare.withDatabase(base, existing ?? (await cloudflare.createDatabase(base)));
  config.workers_dev = workersDev;

  begin("namespace");
  const id = (await cloudflare.findNamespace(base, deployed)) ?? (await cloudflare.createNamespace(base));
  config.kv_namespaces = [{ ...base.kv_namespaces[0], id }];

  begin("migrate");
  if (existing) refuseUnfinishedRestore(await (await openRemoteDatabase(config))([TABLE_NAMES]));
  await readWrangler(config, ["d1", "migrations", "apply", "DB", "--remote", "--force"]);

  begin("secrets");
  const missing = SECRET_NAMES.filter((name) => !secretNames.includes(name));
  if (existing && missing.includes("ENCRYPTION_KEYS") && !existsSync(deployedSecretsFile(config.name)))
    await refuseToStrandData(config);

  begin("upload");
  const targets = await upload(withSettings(config, vars), missing);

  begin("address");
  if (!vars.PUBLIC_URL) {
    const address = targets.find((target) => /^https:\/\/[^/]+\.workers\.dev$/.test(target));
    if (!address) throw new UsageError("There is no workers.dev address. Deploy again with --var PUBLIC_URL=https://…");
    vars.PUBLIC_URL = address;
    await upload(withSettings(config, vars), []);
  }

  begin("replicate");
  const advice = wantsReplicas(vars) ? await enableReplication(config) : undefined;

  console.log(`\nRolecall is deployed at ${vars.PUBLIC_URL}`);
  for (const note of [workersDevAdvice(workersDev, vars.PUBLIC_URL), advice]) if (note) console.log(note);
  if (missing.length > 0)
    console.log(
      `Keep a copy of ${deployedSecretsFile(config.name)} somewhere safe. Cloudflare never gives a secret back.`,
    );
  warn(vars, secretNames);
  return {
    url: new URL(vars.PUBLIC_URL).origin,
    connect: async (use) => use(await openRemoteDatabase(config)),
    deployment: { config, vars: { ...Object.fromEntries(secretNames.map((name) => [name, undefined])), ...vars } },
    isNew: !deployed,
    hasNewAddress: vars.PUBLIC_URL !== deployed?.find(({ name }) => name === "PUBLIC_URL")?.text,
    command: `npx --no rolecall doctor --remote${config.name === wranglerConfig().name ? "" : ` --name ${config.name}`}`,
  };
}

async function check(target: Target): Promise<void> {
  console.log();
  await examine(target).catch((error) => {
    if (!(error instanceof UsageError)) throw error;
    throw new UsageError(`The deploy is done, but could not be checked. ${error.message}
Try: ${target.command}`);
  });
  if (process.exitCode) console.log("The deploy itself is done, and the new version is live.");
}

export async function deploy(args: string[]): Promise<void> {
  const { values } = parseArgs({
    args,
    options: {
      "dry-run": { type: "boolean" },
      name: { type: "string" },
      "workers-dev": { type: "string" },
      config: { type: "string" },
      "no-config": { type: "boolean" },
      "no-doctor": { type: "boolean" },
      var: { type: "string", multiple: true },
    },
  });
  const dryRun = values["dry-run"] || npmTookDryRun();
  const config = configFor(values.name);
  const workersDev = values["workers-dev"];
  if (workersDev !== undefined) {
    if (workersDev !== "on" && workersDev !== "off") throw new UsageError("--workers-dev takes on or off");
    config.workers_dev = workersDev === "on";
  }
  const removesConfig = values["no-config"];
  if (removesConfig && values.config !== undefined) throw new UsageError("Pass --config or --no-config, not both.");
  const own = removesConfig ? DEFAULT_CONFIG : loadConfig(values.config);
  // As with any setting, empty removes.
  const given = { ...parseVars(values.var), ...(removesConfig ? { CONFIG: "" } : configVars(own)) };
  config.assets.directory = await brandedAssets(own);
  if (dryRun) return rehearse(config, given);
  const target = await release(config, given);
  if (!values["no-doctor"]) await check(target);
}
