import { parseArgs } from "node:util";
import { parseOrigin } from "../../platform/addresses.ts";
import { MINUTE_MS } from "../../platform/time.ts";
import { loadConfig } from "../config-file.ts";
import { lastStartedAt } from "../local.ts";
import { stateDirectory, UsageError } from "../project.ts";
import { openService, SERVICE_FLAGS } from "../service-database.ts";
import { examine } from "./examine.ts";

export const DOCTOR_HELP = `Usage: rolecall doctor [--state DIR | --remote [--name NAME]] [--url URL] [--config FILE]

Checks a running service, and says what to fix: its migrations, replication, address, cron, database size, settings
and mail. Then it proves that a write refused by a precondition changes nothing, and that a revoked key is refused at once.
For that it makes an account, a workspace and two keys, and removes them. It sends no mail and no events.

The exit code is 1 if something must be fixed. Warnings leave it at 0.

  --state DIR   the local service's data; .rolecall by default
  --remote      the deployed service, through wrangler
  --name NAME   the name it was deployed under; rolecall by default
  --url URL     where to reach it; its PUBLIC_URL by default
  --config FILE a configuration to check first; rolecall.config.json by default, if there is one`;

export async function doctor(args: string[]): Promise<void> {
  const { values } = parseArgs({
    args,
    options: { ...SERVICE_FLAGS, url: { type: "string" }, config: { type: "string" } },
  });
  loadConfig(values.config);
  const url = values.url === undefined ? undefined : parseOrigin(values.url);
  if (values.url !== undefined && !url)
    throw new UsageError("--url takes an origin with no path, such as https://team.example.com");
  const { connect, deployment, publicUrl } = await openService(values);
  await examine({
    url: url ?? publicUrl(),
    connect,
    deployment,
    isNew: !deployment && Date.now() - lastStartedAt(stateDirectory(values.state)) < MINUTE_MS,
    hasNewAddress: false,
    command: ["npx --no rolecall doctor", ...args].join(" "),
  });
}
