import { ADMIN_HELP, admin } from "./admin.ts";
import { UsageError } from "./project.ts";
import { START_HELP, start } from "./start.ts";

const COMMANDS = new Map([
  ["start", { run: start, help: START_HELP }],
  ["admin", { run: admin, help: ADMIN_HELP }],
]);

const HELP = `Usage: rolecall COMMAND [--help]

  start    serve Rolecall on this machine
  admin    grant or revoke the system admin role`;

function isUsageError(error: unknown): error is Error {
  return (
    error instanceof UsageError ||
    (error instanceof Error && "code" in error && `${error.code}`.startsWith("ERR_PARSE_ARGS"))
  );
}

const [name = "", ...args] = process.argv.slice(2);
const command = COMMANDS.get(name);
try {
  if ([name, ...args].some((arg) => arg === "--help" || arg === "-h")) console.log(command?.help ?? HELP);
  else if (command) await command.run(args);
  else throw new UsageError(HELP);
} catch (error) {
  console.error(isUsageError(error) ? error.message : error);
  process.exit(1);
}
