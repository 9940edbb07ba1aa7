// Makes each workspace together with its owner, or finds the one that has its id.
import { type SQL, sql } from "drizzle-orm";
import { spareWorkspacesOf } from "../../access/storage/owners.ts";
import type { Step } from "../../access/writes/steps.ts";
import { defaultPlan } from "../../contract/plans.ts";
import { createWorkspaces } from "../../features/core/workspaces/creation.ts";
import { eachOf, itemField } from "../../platform/db/sql.ts";
import { type Job, type Phase, runInBatches, sortedIds } from "./batches.ts";
import { leaveMarks, markKey, markOfItem } from "./marks.ts";
import { markSeats } from "./members.ts";
import type { Person, Seat, Team } from "./survey.ts";

interface Candidate {
  team: Team;
  /** For the workspace, if one is made. */
  id: string;
  /** The owner's row, if they have an account. */
  owner: Seat | undefined;
}

interface Found {
  mark: number | null;
  id: string | null;
  deleted_at: number | null;
  owner_id: string | null;
  /** Whether an import made it for the owner whom this file names. */
  was_theirs: number;
  has_account: number;
  /** How many more workspaces the owner may have. */
  spare: number;
}

const teamMark = ({ externalId }: Team): string => markKey("workspace", externalId);
/** Outlasts a transfer, so a second run still knows the workspace. */
const founderMark = ({ team, owner }: Candidate): string =>
  markKey("workspace", team.externalId, owner?.person.userId ?? "");

function lookUp(job: Job, candidates: Candidate[]): SQL {
  const items = candidates.map((candidate) => ({
    id: candidate.team.externalId,
    owner: candidate.owner?.person.userId,
    mark: teamMark(candidate.team),
    founder: founderMark(candidate),
  }));
  return sql`select ${markOfItem} as mark, workspaces.id, workspaces.deleted_at,
      (select user_id from members where workspace_id = workspaces.id and role = 'owner') as owner_id,
      exists (select 1 from counters where counters.key = ${itemField("founder")}) as was_theirs,
      exists (select 1 from users where users.id = ${itemField("owner")}) as has_account,
      ${spareWorkspacesOf(job.settings, itemField("owner"))} as spare
    from ${eachOf(items)} as item left join workspaces on workspaces.external_id = ${itemField("id")} order by item.key`;
}

function insert(job: Job, candidates: Candidate[]): Step[] {
  if (candidates.length === 0) return [];
  const made = candidates.map(({ id, owner, team: { externalId, name = externalId, plan } }) => ({
    id,
    externalId,
    name,
    plan: plan ?? defaultPlan(job.settings.config),
    ownerId: owner?.person.userId ?? "",
  }));
  const owners = made.map(({ id, ownerId }) => ({ workspaceId: id, userId: ownerId }));
  const marks = candidates.flatMap((candidate) => [
    { mark: teamMark(candidate.team) },
    { mark: founderMark(candidate) },
  ]);
  return [...createWorkspaces(job, made), markSeats(job, owners), leaveMarks(job.db, eachOf(marks), 1, job.now)];
}

type Verdict = "new" | "present" | "removed" | { problem: string };

const OWNS_TOO_MANY: Verdict = {
  problem:
    "The owner has as many workspaces as one account may, so this one is not made. Raise MAX_WORKSPACES_PER_ACCOUNT, or their own limit.",
};

const BANNED_OWNER =
  "They are banned, and own this workspace. Nobody can act as its owner until you restore the account or transfer the workspace.";

function judge({ isDryRun }: Job, { team, owner }: Candidate, found: Found): Verdict {
  if (found.deleted_at !== null || (found.id === null && found.mark !== null)) return "removed";
  const line = team.owner?.line;
  if (found.id !== null) {
    // Two systems may both have a workspace "1". Members go into one that is here only if its owner is the same.
    const isSame = !team.owner || found.was_theirs || found.owner_id === owner?.person.userId;
    if (isSame || (team.owner?.person.isRemoved && found.mark !== null)) return "present";
    return { problem: `A workspace with this id is already here, and its owner is not the one on line ${line}.` };
  }
  if (!team.owner) return { problem: "No good row makes someone the owner of this workspace, so it is not made." };
  if (owner && (found.has_account || isDryRun)) return "new";
  return { problem: `The owner, on line ${line}, is not imported, so the workspace is not made.` };
}

function phase(job: Job): Phase<Candidate, Found> {
  const { report } = job;
  /** The workspaces that a dry run has given to each owner, which the database does not know of. */
  const imagined = new Map<Person | undefined, number>();
  function record({ team, id, owner }: Candidate, verdict: Verdict, foundId: string | null): void {
    if (typeof verdict === "object") {
      team.problem = verdict.problem;
      report.count("workspaces", "refused");
    } else if (verdict === "removed") {
      team.isRemoved = true;
      const [first] = team.seats.values();
      if (first) report.note(first.line, first.person.email, "This workspace was deleted. It is not brought back.");
      report.count("workspaces", "removed");
    } else {
      team.workspaceId = foundId ?? id;
      const outcome = team.workspaceId === id ? "imported" : "present";
      report.count("workspaces", outcome);
      if (owner) report.count("memberships", outcome);
      if (outcome === "imported" && owner?.person.isBanned) report.note(owner.line, owner.person.email, BANNED_OWNER);
    }
  }
  return {
    lookUp: (candidates) => lookUp(job, candidates),
    decide(pairs) {
      const taken = new Map<Person | undefined, number>();
      const judged = pairs.map(([candidate, found]): [Candidate, Verdict, string | null] => {
        const verdict = judge(job, candidate, found);
        if (verdict !== "new") return [candidate, verdict, found.id];
        const owner = candidate.owner?.person;
        const given = taken.get(owner) ?? imagined.get(owner) ?? 0;
        if (given >= found.spare) return [candidate, OWNS_TOO_MANY, null];
        taken.set(owner, given + 1);
        return [candidate, verdict, null];
      });
      function done(): void {
        if (job.isDryRun) for (const [owner, count] of taken) imagined.set(owner, count);
        for (const each of judged) record(...each);
      }
      const fresh = judged.flatMap(([candidate, verdict]) => (verdict === "new" ? [candidate] : []));
      return { steps: insert(job, fresh), done };
    },
    refuse: (candidate, { message }) =>
      record(candidate, { problem: `The workspace is not made, because of its owner. ${message}` }, null),
  };
}

/** Comes after the people. */
export async function importWorkspaces(job: Job, teams: Team[]): Promise<void> {
  const ids = sortedIds("ws", teams.length);
  const candidates = teams.map((team, n) => {
    const { owner } = team;
    return { team, id: ids[n] as string, owner: owner?.person.userId && !owner.repeat?.isRefused ? owner : undefined };
  });
  await runInBatches(job, "Workspaces", phase(job), candidates);
}
