import { isOn } from "../../contract/switches.ts";
import { Precondition, type Results, StaleRead, unchanged } from "../../platform/db/batch.ts";
import { runMetered } from "../../platform/db/meter.ts";
import type { Statement } from "../../platform/db/sql.ts";
import type { Background, Runtime } from "../../platform/runtime.ts";
import { callerUnchanged, rateLimitSubjectOf } from "../callers/callers.ts";
import { Touch, touches } from "../lease/touches.ts";
import { noteFinding } from "../lease/wait.ts";
import type { Call, Writer } from "../requests/route.ts";
import { runWithinQuota } from "../storage/quota.ts";
import { AuditEvent, actorOf, theService } from "./audit.ts";
import { type Author, auditStatements } from "./audit-rows.ts";
import { AfterCommit, IfOn, type PlainStep, type Step } from "./steps.ts";

/** For the backend, which belongs to no workspace: the one that it writes in. */
export interface Scope {
  /** It gets the audit entries, and its owner pays for the storage. */
  workspaceId: string;
  /** It only makes something new, and so has no use of the storage that is kept back for changes to access. */
  isAddition?: boolean;
}

const committed = new WeakSet<Writer>();

/**
 * The way to write: one batch that first proves the caller's right is still what was judged, then runs the steps in
 * order, then checks the storage quota. If any precondition fails, nothing is written, audit entries included.
 */
export async function commit(call: Writer, steps: readonly Step[], scope?: Scope): Promise<Results> {
  const { caller, route, db } = call;
  const workspaceId = scope?.workspaceId ?? caller?.workspaceId ?? null;
  const author = { ...call, actor: actorOf(call), workspaceId, onAudit: route?.onAudit };
  const mayNarrow = route?.endpoint.effect !== "harmless";
  const right = caller ? [unchanged(callerUnchanged(caller, Date.now()))] : [];
  const { batch, afterwards, writes } = expand(author, [...right, ...withProof(call, steps)], mayNarrow);
  if (writes && route?.rollBack) return route.rollBack(call, batch).finally(() => committed.add(call));

  // Each person has their own, and their keys another, so that nobody can use up someone else's.
  const hasReserve = (mayNarrow || route?.hasReserve) && !scope?.isAddition;
  const reserveOf = caller && hasReserve ? `${caller.type} ${rateLimitSubjectOf(caller)}` : undefined;
  const results =
    writes && workspaceId && (!call.isRemoval || (reserveOf && route?.endpoint.method === "PATCH"))
      ? await runWithinQuota({ ...call, workspaceId, reserveOf }, batch)
      : await runMetered(db, batch, soleWorkspace(workspaceId, steps));
  committed.add(call);
  for (const step of afterwards) step.run(results, call);
  return results;
}

/** The caller's, unless the steps record something in another, as the hand-over of a domain does. */
function soleWorkspace(own: string | null, steps: readonly Step[]): string | undefined {
  const named = steps.map((step) => step instanceof AuditEvent && step.details.workspaceId);
  return named.some((id) => typeof id === "string" && id !== own) ? undefined : (own ?? undefined);
}

/** A sensitive act is proved before its first write, and after the refusals that no proof would change, such as a 404. */
function withProof({ proof }: Writer, steps: readonly Step[]): readonly Step[] {
  if (!proof) return steps;
  const firstWrite = steps.findIndex((step) => !(step instanceof Precondition));
  return steps.toSpliced(firstWrite === -1 ? steps.length : firstWrite, 0, ...proof());
}

/** For the cron, whose next run looks again. */
export async function commitUnlessStale(cron: Writer, steps: readonly Step[]): Promise<void> {
  await commit(cron, steps).catch((error: unknown) => {
    if (!(error instanceof StaleRead)) throw error;
  });
}

interface Expansion {
  /** Not yet metered. */
  batch: (Statement | Precondition)[];
  afterwards: AfterCommit[];
  writes: boolean;
}

/** What steps come to in SQL. The command line runs the same, on a connection of its own. */
export function expand(author: Author, given: readonly Step[], mayNarrow: boolean): Expansion {
  const steps = chosen(author, withoutRepeats(given));
  const writes = steps.some((step) => !(step instanceof Precondition));
  // A write that may narrow access must say whose. One that forgets touches everyone, which is slow but safe.
  const isUnnamed = writes && mayNarrow && !steps.some((step) => step instanceof Touch);
  const expanded = [...steps, ...(isUnnamed ? [touches.everyone] : [])].flatMap((step) => expandStep(author, step));
  return {
    batch: expanded.filter((step): step is Statement | Precondition => !(step instanceof AfterCommit)),
    afterwards: expanded.filter((step) => step instanceof AfterCommit),
    writes,
  };
}

const reviews = new WeakMap<Step, { topic: string }>();

/** For new steps that judge only how things stand by then. Of a commit's reviews of one topic, only the last runs. */
export function asReview(topic: string, steps: Step[]): Step[] {
  const review = { topic };
  for (const step of steps) reviews.set(step, review);
  return steps;
}

function withoutRepeats(steps: readonly Step[]): Step[] {
  const marks = steps.map((step) => reviews.get(step));
  const last = new Map(marks.map((review) => [review?.topic, review]));
  return steps.filter((_, n) => marks[n] === last.get(marks[n]?.topic));
}

function chosen(author: Author, steps: readonly Step[]): PlainStep[] {
  const { config } = author.settings;
  return steps.flatMap((step) =>
    step instanceof IfOn ? chosen(author, step.steps[!config || isOn(config, step.feature) ? "on" : "off"]) : [step],
  );
}

function expandTouch({ db, request }: Author, touch: Touch): (Statement | AfterCommit)[] {
  const { statements, finding } = touch.expand(db);
  const note = new AfterCommit((results) => {
    const found = request && finding(results);
    if (found) noteFinding(request, found);
  });
  return [...statements, note];
}

function expandStep(author: Author, step: PlainStep): (Statement | Precondition | AfterCommit)[] {
  if (step instanceof Touch) return expandTouch(author, step);
  if (!(step instanceof AuditEvent)) return [step];
  const { actor = author.actor, workspaceId = author.workspaceId, isUnattributed } = step.details;
  const attribution = { actor: isUnattributed ? theService(author.settings.config) : actor, workspaceId };
  const following = author.onAudit?.(author, step, attribution) ?? [];
  return [
    ...auditStatements(author, step, attribution),
    ...following.flatMap(({ statement, afterwards }) => [statement, new AfterCommit(afterwards)]),
  ];
}

/**
 * Follows the handler of every change. One that found nothing to write has judged its caller by one read and answered
 * from later ones, so their right is proved here, as its commit would have.
 */
export async function proveCaller(call: Call): Promise<void> {
  if (call.caller && !committed.has(call)) await commit(call, []);
}

/** For work that no request waits for. */
export function backgroundWriter(runtime: Runtime, context: Background): Writer {
  const { db, settings } = runtime;
  return { runtime, settings, db, context, now: Date.now(), ip: null, caller: null, isRemoval: false };
}
