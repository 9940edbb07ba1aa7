// Adds people to workspaces, for as long as the plan has seats.

import { type SQL, sql } from "drizzle-orm";
import { guestRoles } from "../../access/permissions/guests.ts";
import type { Step } from "../../access/writes/steps.ts";
import { defaultPlan, findPlan, type Headcount, seatsTaken } from "../../contract/plans.ts";
import { admitImported } from "../../features/core/membership/admission.ts";
import { applicantIn, describe } from "../../features/core/membership/applicants.ts";
import { refusalsOf } from "../../features/core/membership/refusals.ts";
import { roleIdIn } from "../../features/core/membership/role-lookup.ts";
import { ways } from "../../features/core/membership/ways-in.ts";
import { headcount, isPending } from "../../features/core/plans/headcount.ts";
import { paidSeats, seatLimitOf } from "../../features/core/plans/seats.ts";
import { unchanged } from "../../platform/db/batch.ts";
import { members } from "../../platform/db/schema/teams.ts";
import { eachOf, isOneOf, itemField, noRow, type Statement } from "../../platform/db/sql.ts";
import { spellingsOf } from "../../platform/email-addresses.ts";
import { type Job, type Phase, runInBatches } from "./batches.ts";
import { leaveMarks, markKey, markOfItem } from "./marks.ts";
import type { Outcome } from "./report.ts";
import type { Seat, Team } from "./survey.ts";

function seatMark(workspaceId = "", userId = ""): string {
  return markKey("membership", workspaceId, userId);
}

export function markSeats({ db, now }: Job, seats: { workspaceId: string; userId: string }[]): Statement {
  const marks = seats.map(({ workspaceId, userId }) => ({ mark: seatMark(workspaceId, userId) }));
  return leaveMarks(db, eachOf(marks), now, now);
}

interface Found {
  mark: number | null;
  /** Null if the workspace is gone or, in a dry run, not made. */
  plan: string | null;
  paid_seats: number | null;
  /** Null if the plan has no limit. */
  people: number | null;
  guests: number | null;
  has_account: number;
  role_id: string | null;
  is_invited: number;
  /** Which of the admission rule's refusals applies first, if one does. */
  refusal: number | null;
}

const WORKSPACE = sql`(item.value ->> 'ws')`;

const REFUSALS = refusalsOf(applicantIn(sql`(item.value -> 'applicant')`), ways.import);

function isInvited(job: Job): SQL {
  const spellings = sql`select spelling.value from json_each(item.value -> 'emails') as spelling`;
  return sql`exists (select 1 from invitations where invitations.workspace_id = ${WORKSPACE} and ${isPending(job.now)} and invitations.email in (${spellings}))`;
}

function lookUp(job: Job, seats: Seat[]): SQL {
  const items = seats.map(({ team: { workspaceId: ws }, person: { userId: user, email } }) => ({
    ws,
    user,
    emails: spellingsOf(email),
    mark: seatMark(ws, user),
    applicant: describe({ workspaceId: ws ?? "", userId: user ?? "", email }),
  }));
  const refusals = REFUSALS.map(({ applies }, n) => sql`when ${applies} then ${n}`);
  const unlimited = job.settings.config.plans
    .filter((plan) => plan.seats === null && !plan.per_seat)
    .map(({ id }) => id);
  const ids = [...new Set(items.map(({ ws }) => ws))];
  const heads = headcount(job, sql`wanted.value`);
  const ifLimited = (count: SQL): SQL => sql`iif(${isOneOf(sql`plan`, unlimited)}, null, ${count})`;
  // Materialized, so that a workspace is counted once and not for each of its rows.
  return sql`with live as materialized (
      select workspaces.id, plan, ${paidSeats(job.settings) ?? sql`null`} as paid_seats,
        ${ifLimited(heads.people)} as people, ${ifLimited(heads.guests)} as guests
      from ${eachOf(ids)} as wanted cross join workspaces where workspaces.id = wanted.value and deleted_at is null)
    select ${markOfItem} as mark, live.plan, live.paid_seats, live.people, live.guests, ${isInvited(job)} as is_invited,
      exists (select 1 from users where users.id = ${itemField("user")}) as has_account,
      case ${sql.join(refusals, sql` `)} end as refusal,
      (select ${roleIdIn(members)} from members
        where workspace_id = ${WORKSPACE} and user_id = ${itemField("user")}) as role_id
    from ${eachOf(items)} as item left join live on live.id = ${WORKSPACE} order by item.key`;
}

function write(job: Job, seats: Seat[]): Step[] {
  const offers = seats.flatMap(({ team: { workspaceId = "" }, person: { userId = "", email }, role, customRoleId }) =>
    role === "owner" ? [] : { workspaceId, userId, email, role, customRoleId },
  );
  if (offers.length === 0) return [];
  const people = offers.map(({ workspaceId, email }) => ({ ws: workspaceId, emails: spellingsOf(email) }));
  return [
    unchanged(noRow(sql`${eachOf(people)} as item`, isInvited(job))),
    ...admitImported(job, offers),
    markSeats(job, offers),
  ];
}

type Verdict = { outcome: Exclude<Outcome, "refused">; note?: string } | { problem: string };

/** What a row comes to without a free seat being needed. Undefined if it needs one. */
function judge(job: Job, seat: Seat, found: Found): Verdict | undefined {
  if (found.mark === job.now) return { outcome: "imported" };
  if (found.role_id !== null) {
    const isSame = found.role_id === (seat.customRoleId ?? seat.role);
    return {
      outcome: "present",
      ...(!isSame && { note: "They are a member with another role, which is left as it is." }),
    };
  }
  const refusal = REFUSALS[found.refusal ?? -1]?.refusal();
  if (refusal?.code === "managed_by_directory") return { problem: refusal.message };
  if (found.mark !== null || refusal)
    return { outcome: "removed", note: "They were removed from this workspace. They are not added again." };
  if (!job.isDryRun && (found.plan === null || !found.has_account))
    return { problem: "The workspace or the account was deleted during the import." };
  // Left pending, it would let them back in after a removal.
  if (found.is_invited)
    return { problem: "They have an invitation to this workspace. Let them accept it, or revoke it." };
  return undefined;
}

function phase(job: Job): Phase<Seat, Found> {
  const { report } = job;
  const { config } = job.settings;
  /** Those whom a dry run has added, whom the database does not know of. */
  const imagined = new Map<Team, Headcount>();
  return {
    lookUp: (seats) => lookUp(job, seats),
    decide(pairs) {
      const taken = new Map<Team, Headcount>();
      const added: Seat[] = [];
      const verdicts = pairs.map(([seat, found]): [Seat, Verdict] => {
        const verdict = judge(job, seat, found);
        if (verdict) return [seat, verdict];
        const { team } = seat;
        const plan = found.plan ?? team.plan ?? defaultPlan(config);
        const given = taken.get(team) ?? imagined.get(team) ?? { people: 0, guests: 0 };
        const isGuest = guestRoles(config).includes(seat.customRoleId ?? "");
        const more = { people: given.people + 1, guests: given.guests + Number(isGuest) };
        const limit = seatLimitOf(config, plan, found.paid_seats);
        // A workspace that is not made yet would have its owner.
        const heads = { people: (found.people ?? 1) + more.people, guests: (found.guests ?? 0) + more.guests };
        if (limit !== null && seatsTaken(findPlan(config, plan), heads) > limit)
          return [seat, { problem: `The workspace has no free seat: its plan, ${plan}, has ${limit}.` }];
        taken.set(team, more);
        added.push(seat);
        return [seat, { outcome: "imported" }];
      });
      function done(): void {
        if (job.isDryRun) for (const [team, count] of taken) imagined.set(team, count);
        for (const [{ line, person }, verdict] of verdicts) {
          if ("problem" in verdict) report.refuse("memberships", line, person.email, verdict.problem);
          else report.count("memberships", verdict.outcome);
          if ("note" in verdict && verdict.note) report.note(line, person.email, verdict.note);
        }
      }
      return { steps: write(job, added), done };
    },
  };
}

/** Comes after the people and the workspaces. An owner came in with their workspace. */
export async function importMembers(job: Job, teams: Team[]): Promise<void> {
  const seats = teams
    .flatMap((team) => [...team.seats.values()])
    .filter(({ line, person, team, repeat, role }) => {
      if (person.isRemoved || team.isRemoved) job.report.count("memberships", "removed");
      else if (team.problem) job.report.refuse("memberships", line, person.email, team.problem);
      else if (!person.userId || repeat?.isRefused)
        job.report.refuse("memberships", line, person.email, "The row's person is refused, so its membership is too.");
      else return role !== "owner";
      return false;
    });
  await runInBatches(job, "Memberships", phase(job), seats);
}
