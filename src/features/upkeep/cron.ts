import { sealed } from "../../platform/db/sealed.ts";
import { describeError, log } from "../../platform/log.ts";
import { mailCourier } from "../../platform/mail/post.ts";
import { drain } from "../../platform/outbox/deliver.ts";
import type { Runtime } from "../../platform/runtime.ts";
import { SECOND_MS } from "../../platform/time.ts";
import { cancellationCourier } from "../stripe/cancel.ts";
import { webhookCourier } from "../webhooks/courier.ts";
import { purgeDeletedWorkspaces } from "../workspaces/purge.ts";
import { prune } from "./prune.ts";

const DELIVERY_BUDGET_MS = 45 * SECOND_MS;

/** Runs every minute. The jobs are independent, so one that fails does not stop the others. */
export async function runCron(runtime: Runtime): Promise<void> {
  const jobs = {
    mail: drain(runtime, mailCourier, DELIVERY_BUDGET_MS),
    webhooks: drain(runtime, webhookCourier, DELIVERY_BUDGET_MS),
    stripe: drain(runtime, cancellationCourier, DELIVERY_BUDGET_MS),
    reseal: Promise.all(Object.values(sealed).map((column) => column.reseal(runtime))),
    prune: prune(runtime),
    purge: purgeDeletedWorkspaces(runtime.db),
  };
  await Promise.all(
    Object.entries(jobs).map(([job, work]) =>
      work.catch((error) => log("error", "cron_failed", { job, error: describeError(error) })),
    ),
  );
}
