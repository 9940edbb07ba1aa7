import type { ChildProcess } from "node:child_process";
import { watchFile } from "node:fs";
import { basename, join } from "node:path";
import { parseArgs } from "node:util";
import { findConfig, loadConfig } from "./config-file.ts";
import { dataDirectory } from "./local.ts";
import { withAppAt } from "./local-app.ts";
import { holdLocalhostPort, takePort } from "./port.ts";
import { stateDirectory, temporaryFolder, UsageError } from "./project.ts";
import { SERVE_FLAGS, serveRolecall } from "./serve.ts";
import { parseVars } from "./vars.ts";
import { configFor, requireAppWorker, spawnOnApp } from "./wrangler.ts";

export const DEV_HELP = `Usage: rolecall dev [--port N] [--rolecall-port N] [--app ID] [--name NAME] [--state DIR]
                    [--config FILE] [--var NAME=VALUE]... [-- WRANGLER_FLAG...]

Runs the Worker in this folder with wrangler dev, bound to a local Rolecall, and rebuilds it when it changes.

  --port N           your Worker's, on 127.0.0.1; 8788 by default; 0 takes any free port
  --rolecall-port N  Rolecall's, on localhost; 8787 by default; 0 takes any free port
  --app ID           the configured app whose addresses move to your Worker; the first by default
  --name NAME        the service that your Worker's binding names; rolecall by default
  --state DIR        where both keep their data; .rolecall and .wrangler by default
  --config FILE      Rolecall's configuration; rolecall.config.json by default, if there is one
  --var NAME=VALUE   a setting of Rolecall's; repeat for several`;

function wranglerDev(port: number, registry: string, flags: string[]): ChildProcess {
  const listen = ["--ip", "127.0.0.1", "--port", `${port}`, "--show-interactive-dev-session=false"];
  // Once the Worker has a route, wrangler would show it that host, and sign-in would end in production.
  const origin = ["--local-upstream", `127.0.0.1:${port}`, "--upstream-protocol", "http"];
  return spawnOnApp(["dev", ...listen, ...origin, ...flags], ["ignore", "inherit", "inherit", "ipc"], {
    WRANGLER_REGISTRY_PATH: registry,
  });
}

export async function dev(args: string[]): Promise<void> {
  const end = args.includes("--") ? args.indexOf("--") : args.length;
  const { values } = parseArgs({
    args: args.slice(0, end),
    options: {
      ...SERVE_FLAGS,
      port: { type: "string", default: "8788" },
      "rolecall-port": { type: "string", default: "8787" },
      app: { type: "string" },
      name: { type: "string" },
    },
  });
  requireAppWorker();
  const { name } = configFor(values.name);
  const given = parseVars(values.var);
  const appPort = await takePort("--port", values.port);
  if (appPort.port === Number(values["rolecall-port"]))
    throw new UsageError(`Port ${appPort.port} cannot be both --port and --rolecall-port.`);
  const held = await takePort("--rolecall-port", values["rolecall-port"], holdLocalhostPort);
  // Another site than Rolecall's localhost, so that cookies behave as they do in production.
  const origin = `http://127.0.0.1:${appPort.port}`;
  const config = withAppAt(loadConfig(values.config), origin, values.app);
  const stateDir = stateDirectory(values.state);
  // One for each run, so that the Worker binds to this Rolecall and to no other on the machine.
  const folder = temporaryFolder("registry");
  const places = await serveRolecall({ config, given, held, stateDir, registry: { folder, name } });

  const storage = values.state === undefined ? [] : ["--persist-to", join(dataDirectory(stateDir), "app")];
  const wrangler = wranglerDev(appPort.port, folder, [...storage, ...args.slice(end + 1)]);
  wrangler.on("exit", (status) => process.exit(status ?? 1));
  wrangler.on("message", (message) => {
    if (!String(message).includes("DEV_SERVER_READY")) return;
    appPort.release();
    console.log(`\nYour app is running beside Rolecall.\n\n  App            ${origin}/\n${places}`);
  });

  const file = findConfig(values.config);
  if (file) watchFile(file, { interval: 1000 }, () => console.log(`${basename(file)} changed. Restart to use it.`));
}
