import { constants } from "node:os";
import { ConfigError } from "../contract/config.ts";
import { ADMIN_HELP, admin } from "./admin.ts";
import { BACKUP_HELP, backup } from "./backup/backup.ts";
import { RESTORE_HELP, restore } from "./backup/restore.ts";
import { DEPLOY_HELP, deploy } from "./deploy.ts";
import { DEV_HELP, dev } from "./dev.ts";
import { DOCTOR_HELP, doctor } from "./doctor/command.ts";
import { IMPORT_HELP, importUsers } from "./import/command.ts";
import { INIT_HELP, init } from "./init.ts";
import { KEYS_HELP, keys } from "./keys.ts";
import { MESSAGES_HELP, messages } from "./messages.ts";
import { UsageError } from "./project.ts";
import { START_HELP, start } from "./start.ts";
import { TYPES_HELP, types } from "./types.ts";
import { WRANGLER_HELP, wrangler } from "./wrangler.ts";

const COMMANDS = new Map([
  ["init", { run: init, help: INIT_HELP }],
  ["dev", { run: dev, help: DEV_HELP }],
  ["start", { run: start, help: START_HELP }],
  ["admin", { run: admin, help: ADMIN_HELP }],
  ["import", { run: importUsers, help: IMPORT_HELP }],
  ["deploy", { run: deploy, help: DEPLOY_HELP }],
  ["doctor", { run: doctor, help: DOCTOR_HELP }],
  ["backup", { run: backup, help: BACKUP_HELP }],
  ["restore", { run: restore, help: RESTORE_HELP }],
  ["keys", { run: keys, help: KEYS_HELP }],
  ["types", { run: types, help: TYPES_HELP }],
  ["messages", { run: messages, help: MESSAGES_HELP }],
  ["wrangler", { run: wrangler, help: WRANGLER_HELP }],
]);

const HELP = `Usage: rolecall COMMAND [--help]

  init       write a small product of your own, to start from
  dev        run your Worker beside Rolecall on this machine
  start      serve Rolecall on this machine
  admin      manage system admins and service keys, print a reset link, or flush what isolates hold
  import     move users in from another system
  deploy     provision, migrate and deploy to Cloudflare
  doctor     check a local or deployed service, and say what to fix
  backup     write the whole database to a file
  restore    bring a service back from that file
  keys       rotate the keys in a secrets file
  types      write the names of your permissions and plans as types
  messages   list the messages that you can reword or translate
  wrangler   run wrangler on the deployed Worker`;

function isUsageError(error: unknown): error is Error {
  return (
    error instanceof UsageError ||
    error instanceof ConfigError ||
    (error instanceof Error && "code" in error && `${error.code}`.startsWith("ERR_PARSE_ARGS"))
  );
}

// By default a signal skips the exit handlers, which stop the children.
for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"] as const)
  process.on(signal, () => process.exit(128 + constants.signals[signal]));

const [name = "", ...args] = process.argv.slice(2);
const command = COMMANDS.get(name);
try {
  // After one of wrangler's own commands, --help is for wrangler.
  if ([name, ...(name === "wrangler" ? args.slice(0, 1) : args)].some((arg) => arg === "--help" || arg === "-h"))
    console.log(command?.help ?? HELP);
  else if (command) await command.run(args);
  else throw new UsageError(HELP);
} catch (error) {
  console.error(isUsageError(error) ? error.message : error);
  process.exit(1);
}
