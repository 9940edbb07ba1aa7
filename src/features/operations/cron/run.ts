import { watchDatabaseSize } from "../../../access/storage/database-size.ts";
import { backgroundWriter } from "../../../access/writes/commit.ts";
import { sealed } from "../../../platform/db/sealed.ts";
import { describeError, log } from "../../../platform/log.ts";
import { mailSender } from "../../../platform/mail/queue.ts";
import { drain } from "../../../platform/outbox/deliver.ts";
import type { Background, Runtime } from "../../../platform/runtime.ts";
import { SECOND_MS } from "../../../platform/time.ts";
import { cancellationSender } from "../../billing/stripe/cancel.ts";
import { applyNamedPrices } from "../../billing/stripe/unknown-prices.ts";
import { warnOwners } from "../../core/membership/sponsor-review.ts";
import { purgeDeletedWorkspaces } from "../../core/workspaces/purge.ts";
import { continueRemapping } from "../../enterprise/scim/remapping.ts";
import { checkCertificates } from "../../enterprise/sso/certificates.ts";
import { continueErasures } from "../../identity/account-deletion/erasure.ts";
import { followAppWebhooks } from "../../integrations/webhooks/apps.ts";
import { pauseDeadWebhooks } from "../../integrations/webhooks/health.ts";
import { productEventSender, serviceEventSender, webhookSender } from "../../integrations/webhooks/sender.ts";
import { endGracePeriods } from "../../teams/deletion/expiry.ts";
import { recordRun } from "./last-run.ts";
import { prune, purgeDeletedResources } from "./prune.ts";
import { copySearchText, recordEarlierReleasesWrites, recountStorage, repairTallies } from "./repair.ts";

const DELIVERY_BUDGET_MS = 45 * SECOND_MS;

/** Runs every minute. The jobs are independent, so one that fails does not stop the others. */
export async function runCron(runtime: Runtime, context: Background): Promise<void> {
  const { db, settings } = runtime;
  const writer = backgroundWriter(runtime, context);
  const pausing = pauseDeadWebhooks(writer);
  const warning = warnOwners(writer);
  const cancelling = drain(runtime, cancellationSender, DELIVERY_BUDGET_MS, null);
  // These take turns on the connection that cancellations seldom need.
  const prices = Promise.allSettled([cancelling]).then(() => applyNamedPrices(writer));
  const certificates = Promise.allSettled([prices]).then(() => checkCertificates(writer));
  const following = followAppWebhooks(writer);
  const expiring = Promise.allSettled([following]).then(() => endGracePeriods(writer));
  const events = Promise.allSettled([certificates, expiring]).then(() =>
    drain(runtime, serviceEventSender, DELIVERY_BUDGET_MS, null),
  );
  const webhooks = drain(runtime, webhookSender, DELIVERY_BUDGET_MS);
  const jobs = {
    lastRun: recordRun(db, writer.now),
    pause: pausing,
    sponsors: warning,
    // After those two, whose notices it sends.
    mail: Promise.allSettled([pausing, warning]).then(() => drain(runtime, mailSender, DELIVERY_BUDGET_MS)),
    webhooks,
    // After those, on their connections.
    productEvents: Promise.allSettled([webhooks]).then(() => drain(runtime, productEventSender, DELIVERY_BUDGET_MS)),
    stripe: cancelling,
    prices,
    serviceEvents: events,
    certificates,
    reseal: Promise.all(Object.values(sealed).map((column) => column.reseal(runtime))),
    prune: prune(runtime),
    appWebhooks: following,
    expire: expiring,
    purge: Promise.allSettled([expiring]).then(() => purgeDeletedWorkspaces(db)),
    resources: purgeDeletedResources(runtime),
    erase: continueErasures(writer),
    recount: recountStorage(db),
    tallies: repairTallies(db),
    roles: continueRemapping(writer),
    search: copySearchText(db),
    people: recordEarlierReleasesWrites(db),
    size: watchDatabaseSize(db, settings),
  };
  await Promise.all(
    Object.entries(jobs).map(([job, work]) =>
      work.catch((error) => log("error", "cron_failed", { job, error: describeError(error) })),
    ),
  );
}
