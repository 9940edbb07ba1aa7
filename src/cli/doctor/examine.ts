// The checks, in order. One that others rest on stops them when it fails.
import { API_PREFIX } from "../../contract/endpoint.ts";
import { messageOf } from "../project.ts";
import { asText, type Query } from "../query.ts";
import {
  checkCron,
  checkMail,
  checkMigrations,
  checkReplication,
  readMigrations,
  SETTLING_MS,
} from "./database-checks.ts";
import { type Finding, failure, Report } from "./findings.ts";
import { type Ask, asker, dataOf } from "./http.ts";
import { holdingSignals } from "./interruption.ts";
import { provePrecondition, proveRevocation, signIn } from "./proofs.ts";
import { checkAddress, checkHealth, checkRelay, checkSettings, checkSize, type Stats } from "./service-checks.ts";
import type { Sql, Target } from "./target.ts";
import { Trial } from "./trial.ts";

interface Examination {
  target: Target;
  run: Sql;
  ask: Ask;
  report: Report;
  /** Reports what a check finds. One that throws has failed, and the next is still made. */
  check(name: string, make: () => Promise<Finding | Finding[]>): Promise<void>;
}

/** Gives whether the service is fit to be tried. */
async function lookFromOutside({ target, run, ask, report, check }: Examination): Promise<boolean> {
  const { deployment } = target;
  const migrations = await readMigrations(run);
  const schema = checkMigrations(target, migrations);
  report.add("Migrations", schema);
  if (deployment) report.add("Replication", await checkReplication(deployment));

  const health = await ask("GET", "/health");
  const isYoung = target.hasNewAddress || (migrations[0]?.ageMs ?? Infinity) < SETTLING_MS;
  const address = checkAddress(target, health, isYoung);
  report.add("Address", address);
  const answers = address.verdict === "ok";
  const problem = answers ? checkHealth(health) : undefined;
  if (problem) report.add("Settings", problem);
  if (schema.verdict !== "ok") return false;
  // A local service that is not running has no cron either.
  if (answers || deployment) await check("Cron", () => checkCron(run, target, migrations));
  return answers && !problem;
}

async function tryOut({ target, run, ask, report, check }: Examination, trial: Trial): Promise<void> {
  const answer = await ask<Stats>("GET", `${API_PREFIX}/admin/stats`, { "x-api-key": await trial.makeServiceKey() });
  if (answer.status === 401)
    return report.add(
      "Database",
      failure(
        `${target.url} does not know a key that was just put in this database.`,
        "That address leads to another service, or to an earlier release.",
      ),
    );
  const stats = dataOf(answer, "Reading the totals");
  report.add("Database", checkSize(stats));
  report.add("Relays", checkRelay(stats));
  await check("Settings", () => checkSettings(run, target, stats));
  await check("Mail", async () => {
    const offered = await ask<{ mail_configured: boolean }>("GET", `${API_PREFIX}/auth/options`);
    return checkMail(run, target, dataOf(offered, "Asking about mail").mail_configured);
  });
  const team = await trial.makeTeam(Object.keys(stats.workspaces_by_plan)[0] ?? "");
  const owner = await signIn(ask, team);
  await check("Preconditions", () => provePrecondition(ask, run, team, owner));
  await check("Revocation", () => proveRevocation(ask, team, owner));
}

async function examineWith(target: Target, query: Query, report: Report, interrupted: AbortSignal): Promise<void> {
  const run: Sql = (...statements) => query(asText(statements));
  async function check(name: string, make: () => Promise<Finding | Finding[]>): Promise<void> {
    if (interrupted.aborted) return;
    const findings = await make().catch((error) => (interrupted.aborted ? [] : failure(messageOf(error))));
    report.add(name, ...[findings].flat());
  }
  const examination = { target, run, report, check, ask: asker(target.url, interrupted) };
  if (!(await lookFromOutside(examination))) return console.log("  The other checks wait for that.");
  const trial = new Trial(query);
  await check("Trial", () => tryOut(examination, trial).then(() => []));
  await trial.remove().catch((error) => {
    const advice = "Run the doctor again in ten minutes, which removes them. Nobody holds their secrets.";
    report.add("Clean-up", failure(`The trial account and keys were not removed. ${messageOf(error)}`, advice));
  });
}

/** Prints what it finds, and sets the exit code if something must be fixed. */
export async function examine(target: Target): Promise<void> {
  const report = new Report();
  console.log(`Checking ${target.url}\n`);
  await target.connect((query) => holdingSignals((interrupted) => examineWith(target, query, report, interrupted)));
  console.log(`\n${report.summary(target.command)}`);
  if (report.hasFailed) process.exitCode = 1;
}
