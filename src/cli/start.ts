import { parseArgs } from "node:util";
import { loadConfig } from "./config-file.ts";
import { holdLocalhostPort, takePort } from "./port.ts";
import { stateDirectory } from "./project.ts";
import { SERVE_FLAGS, serveRolecall } from "./serve.ts";
import { parseVars } from "./vars.ts";

export const START_HELP = `Usage: rolecall start [--port N] [--state DIR] [--config FILE] [--var NAME=VALUE]...

Serves Rolecall on localhost and 127.0.0.1, with a local database and mailbox.

  --port N           8787 by default; 0 takes any free port
  --state DIR        where data and secrets are kept; .rolecall by default
  --config FILE      the configuration; rolecall.config.json by default, if there is one
  --var NAME=VALUE   a setting; repeat for several`;

export async function start(args: string[]): Promise<void> {
  const { values } = parseArgs({ args, options: { ...SERVE_FLAGS, port: { type: "string", default: "8787" } } });
  const given = parseVars(values.var);
  const config = loadConfig(values.config);
  const held = await takePort("--port", values.port, holdLocalhostPort);
  const places = await serveRolecall({ config, given, held, stateDir: stateDirectory(values.state) });
  console.log(`Rolecall is running.\n\n${places}`);
}
