import { parseArgs } from "node:util";
import { touches } from "../../access/lease/touches.ts";
import { audit } from "../../access/writes/audit.ts";
import { readQuotas } from "../../platform/settings.ts";
import { createDatabase, deployedBindings, findDatabase, withDatabase } from "../cloudflare.ts";
import { databaseOf, dataDirectory, launch, serviceWorker } from "../local.ts";
import { findDatabaseFile, withDatabaseFile } from "../local-database.ts";
import { migrate } from "../migrate.ts";
import { stateDirectory, typedPath, UsageError } from "../project.ts";
import { openRemoteDatabase } from "../remote-database.ts";
import { deployedSecretsFile, localSecretsFile, type Secrets, secretsIn } from "../secrets.ts";
import { checkServiceFlags, SERVICE_FLAGS } from "../service-database.ts";
import { configFor } from "../wrangler.ts";
import { commandLine, prepare, THE_SERVICE } from "../writes.ts";
import { type Copy, checkCopy, migrateCopy } from "./copy.ts";
import { readExport } from "./export.ts";
import { readBackup } from "./file.ts";
import { replaceDatabase } from "./replace.ts";
import { countUnreadable, secretsFor } from "./sealing-keys.ts";

export const RESTORE_HELP = `Usage: rolecall restore FILE... [--state DIR | --remote [--name NAME]] [--replace]
                        [--secrets FILE] [--allow-unreadable]

Restores a backup, or the .sql files of a D1 export with the schema first. The service is closed until it is done.

  --state DIR          the local service's data; .rolecall by default
  --remote             the deployed service, or a database for one that is not deployed yet
  --name NAME          the name that it is deployed under; rolecall by default
  --replace            delete the data that the service has
  --secrets FILE       your copy of the secrets, for a service that has no such file here
  --allow-unreadable   go on although the secrets do not open every encrypted value`;

/** A copy that is fit to be written. */
interface Restore {
  copy: Copy;
  secrets: Secrets | undefined;
  mayReplace: boolean;
}

async function readFiles(files: string[]): Promise<Copy & { madeAt?: string }> {
  const [file, another] = files;
  if (file !== undefined && files.every((name) => /\.sql$/i.test(name))) return readExport(files);
  if (file === undefined || another !== undefined) throw new UsageError(RESTORE_HELP);
  return readBackup(file);
}

async function restoreLocal(stateDir: string, { copy, secrets, mayReplace }: Restore): Promise<void> {
  secretsIn(localSecretsFile(stateDir), secrets);
  const mayBeServed = (await findDatabaseFile(stateDir)) !== undefined;
  if (!mayBeServed) {
    // Only Miniflare knows what to call the file.
    const miniflare = launch([serviceWorker({})], { resourcePersistencePath: dataDirectory(stateDir) });
    await databaseOf(miniflare)
      .then(migrate)
      .finally(() => miniflare.dispose());
  }
  const rows = await withDatabaseFile(stateDir, (live) => replaceDatabase(live, copy, { mayReplace, mayBeServed }));
  console.log(`Restored ${rows} rows to ${stateDir}.`);
}

async function restoreDeployed(name: string | undefined, { copy, secrets, mayReplace }: Restore): Promise<void> {
  const config = configFor(name);
  const secretsFile = deployedSecretsFile(config.name);
  const deployed = await deployedBindings(config);
  const existing = await findDatabase(config, deployed);
  const live = await openRemoteDatabase(withDatabase(config, existing ?? (await createDatabase(config))));
  if (existing && mayReplace) console.log(`To undo this, use D1's Time Travel to ${new Date().toISOString()}.`);
  const rows = await replaceDatabase(live, copy, { mayReplace, mayBeServed: deployed !== undefined });
  console.log(`Restored ${rows} rows to ${config.name}.`);
  if (deployed) {
    console.log("Cloudflare does not show a Worker's secrets, so only your file of them was checked.");
    return;
  }
  secretsIn(secretsFile, secrets);
  console.log(`Now deploy it, with your settings: npx --no rolecall deploy${name ? ` --name ${name}` : ""}`);
}

export async function restore(args: string[]): Promise<void> {
  const options = {
    ...SERVICE_FLAGS,
    replace: { type: "boolean", default: false },
    secrets: { type: "string" },
    "allow-unreadable": { type: "boolean" },
  } as const;
  const { values, positionals } = parseArgs({ args, allowPositionals: true, options });
  checkServiceFlags(values);
  const stateDir = stateDirectory(values.state);
  const secretsFile = values.remote ? deployedSecretsFile(configFor(values.name).name) : localSecretsFile(stateDir);
  const secrets = secretsFor(secretsFile, values.secrets && typedPath(values.secrets));

  const copy = await readFiles(positionals.map(typedPath));
  await checkCopy(copy, positionals.join(" with "));
  const migrations = await migrateCopy(copy);
  const unreadable = await countUnreadable(copy, secrets);
  if (unreadable > 0 && !values["allow-unreadable"])
    throw new UsageError(`Nothing was restored: ${unreadable} encrypted values need a key that ${
      secrets ? "the secrets lack" : `is not here, as there is no ${secretsFile}`
    }.
Give the service the ENCRYPTION_KEYS of the backup's time. If they are lost, pass --allow-unreadable.`);

  await prepare(commandLine(readQuotas({})), [audit("service.restored", THE_SERVICE), touches.everyone]).send(
    copy.query,
  );
  const from = copy.madeAt ? `the backup of ${copy.madeAt}` : "an export";
  console.log(`Restoring ${from}${migrations > 0 ? ", migrated to this release" : ""}.`);
  const ready = { copy, secrets, mayReplace: values.replace };
  await (values.remote ? restoreDeployed(values.name, ready) : restoreLocal(stateDir, ready));
}
