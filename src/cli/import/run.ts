import { newMigrations, OLDER_RELEASE } from "../migrate.ts";
import { UsageError } from "../project.ts";
import type { Query } from "../query.ts";
import { commandLine } from "../writes.ts";
import type { Job } from "./batches.ts";
import { importMembers } from "./members.ts";
import { importPeople } from "./people.ts";
import { Report } from "./report.ts";
import { checkedVault, type KeyFile } from "./sealing-key.ts";
import { readSource } from "./source.ts";
import { survey } from "./survey.ts";
import { openText, type TextFile } from "./text.ts";
import { importWorkspaces } from "./workspaces.ts";

interface Options extends Pick<Job, "settings" | "isDryRun" | "progress"> {
  file: TextFile;
  keyFile: KeyFile;
  mayDropTwoFactor: boolean;
  say(line: string): void;
}

/** An earlier release could not check the hashes, and a later one may keep things that this one does not write. */
async function checkRelease(query: Query): Promise<void> {
  const applied = await query<{ name: string }>(["select name from d1_migrations"]);
  if (newMigrations(applied.map(({ name }) => name)).length > 0) throw new UsageError(OLDER_RELEASE);
}

function withAdvice(error: unknown, advice: string): unknown {
  return error instanceof UsageError ? new UsageError(`${error.message}\n${advice}`) : error;
}

export async function runImport(query: Query, options: Options): Promise<Report> {
  const { file, settings, isDryRun, progress, say } = options;
  // An event for each row would bury the receivers, and the outbox with them.
  const author = { ...commandLine(settings), onAudit: undefined };
  const job: Job = { ...author, settings, query, isDryRun, progress, report: new Report() };
  let hasBegun = false;
  try {
    await checkRelease(query);
    const source = readSource(openText(file), settings.config, job.now);
    const { rows, people, teams, hasTotp } = survey(source.rows(), job.report);
    say(`Read ${rows === 1 ? "1 row" : `${rows} rows`} as ${source.format.name}.`);
    for (const caution of source.cautions) say(`Warning: ${caution}`);
    const vault = hasTotp ? await checkedVault(query, options.keyFile) : undefined;

    hasBegun = !isDryRun;
    await importPeople(job, people, source.rows(), { vault, mayDrop: options.mayDropTwoFactor });
    await importWorkspaces(job, teams);
    await importMembers(job, teams);
    return job.report;
  } catch (error) {
    if (!hasBegun) throw withAdvice(error, "Nothing was imported.");
    // A second run finds these people present, and would not say what they came in without.
    say(job.report.toText(isDryRun));
    throw withAdvice(error, "The import stopped part of the way. Run the command again to finish it.");
  }
}
