// A create that is sent again with the same key. Its first commit stores a memo, so there is no moment at which the
// thing exists and the memo does not, and a second commit fails on it. The memo is read only after such a failure.

import { createHash } from "node:crypto";
import { eq, gt, lte, type SQL, type SQLWrapper } from "drizzle-orm";
import { IDEMPOTENCY_HEADER } from "../../contract/endpoint.ts";
import { sha256 } from "../../platform/crypto/tokens.ts";
import { ensure } from "../../platform/db/batch.ts";
import { idempotencyKeys } from "../../platform/db/schema/idempotency.ts";
import { sealed } from "../../platform/db/sealed.ts";
import { all, noRow } from "../../platform/db/sql.ts";
import { ApiError, invalid } from "../../platform/http/errors.ts";
import { DAY_MS } from "../../platform/time.ts";
import { connectionIdOf } from "../callers/callers.ts";
import type { Call, Handled, Memo, Remembered } from "../requests/route.ts";
import { AfterCommit, type Step } from "./steps.ts";

export const KEEP_FOR_MS = DAY_MS;

interface IdempotentRequest {
  /** It includes the caller, so nobody else's key can match. */
  id: string;
  /** A hash of what was asked. */
  request: string;
  isStored: boolean;
}

const attempts = new WeakMap<Call, IdempotentRequest>();

/**
 * The last steps of a create's commit: nothing, unless the request has a key. `workspaceId` is for a create whose caller
 * is not in one.
 */
export async function remember(
  call: Call,
  memo: Memo,
  workspaceId = call.caller?.workspaceId ?? null,
): Promise<Step[]> {
  const attempt = attempts.get(call);
  if (!attempt) return [];
  const { db, now } = call;
  const { id, request } = attempt;
  const sealedMemo = await sealed.memo.seal(call.runtime, { id, workspaceId }, JSON.stringify({ request, memo }));
  const isThis = eq(idempotencyKeys.id, id);
  return [
    ensure(noRow(idempotencyKeys, all(isThis, gt(idempotencyKeys.expiresAt, now))), alreadyUsed),
    db.delete(idempotencyKeys).where(all(isThis, lte(idempotencyKeys.expiresAt, now))),
    db.insert(idempotencyKeys).values({ id, workspaceId, sealedMemo, expiresAt: now + KEEP_FOR_MS }),
    noteStored(attempt),
  ];
}

/**
 * In place of `remember`, for rows that come in floods: each holds its own key, and so the key takes none of the quota
 * and goes when the row does. The steps come before the insert. The route needs `recall`.
 */
export function rememberInRow(
  call: Call,
  table: SQLWrapper,
  hasKey: (keyHash: string, sinceMs: number) => SQL,
): { hashes?: { keyHash: string; requestHash: string }; steps: Step[] } {
  const attempt = attempts.get(call);
  if (!attempt) return { steps: [] };
  const isNew = ensure(noRow(table, hasKey(attempt.id, call.now - KEEP_FOR_MS)), alreadyUsed);
  return { hashes: { keyHash: attempt.id, requestHash: attempt.request }, steps: [isNew, noteStored(attempt)] };
}

function noteStored(attempt: IdempotentRequest): AfterCommit {
  return new AfterCommit(() => {
    attempt.isStored = true;
  });
}

export function demandShortKey(key: string): void {
  if (key.length > 255) throw invalid(IDEMPOTENCY_HEADER, "must be at most 255 characters");
}

export function alreadyUsed(): ApiError {
  return new ApiError(
    "idempotency_key_reused",
    `This ${IDEMPOTENCY_HEADER} was used for another request. Send a new one.`,
  );
}

async function readMemo({ db, runtime, now }: Call, id: string): Promise<Remembered | undefined> {
  const row = await db
    .select()
    .from(idempotencyKeys)
    .where(all(eq(idempotencyKeys.id, id), gt(idempotencyKeys.expiresAt, now)))
    .get();
  return row && JSON.parse((await sealed.memo.open(runtime, row, row.sealedMemo)) ?? "{}");
}

async function recall(call: Handled, { id, request }: IdempotentRequest): Promise<Memo | undefined> {
  const stored = await (call.route.recall?.(call, id, call.now - KEEP_FOR_MS) ?? readMemo(call, id));
  if (stored && stored.request !== request) throw alreadyUsed();
  return stored?.memo;
}

/** Runs a route's handler or, if this caller has made this request with this key before, its replay. */
export async function handleOnce(call: Handled, bytes: Uint8Array): Promise<unknown> {
  const { route, caller, request } = call;
  const key = route.replay && request.headers.get(IDEMPOTENCY_HEADER);
  if (!route.replay || !key || !caller) return route.handler(call);
  demandShortKey(key);
  const { pathname, search } = new URL(request.url);
  // A program is not shown what its person was, nor what another program was.
  const sender = connectionIdOf(caller) ?? caller.id;
  // What the backend does for one workspace must not stand in the way of what it does for another.
  const scope = route.endpoint.path.startsWith("/admin/workspaces/:id/") ? pathname : caller.workspaceId;
  const attempt = {
    id: sha256(`${sender} ${scope} ${key}`),
    request: createHash("sha256").update(`${pathname}${search}\n`).update(bytes).digest("hex"),
    isStored: false,
  };
  attempts.set(call, attempt);

  let outcome: { result: unknown } | { refusal: ApiError };
  try {
    outcome = { result: await route.handler(call) };
    if (attempt.isStored) return outcome.result;
  } catch (error) {
    // Whoever may no longer do it is refused, and shown nothing of the first time.
    if (!(error instanceof ApiError) || [401, 403].includes(error.status) || error.status >= 500) throw error;
    outcome = { refusal: error };
  }
  const memo = await recall(call, attempt);
  if (memo) {
    call.reply.headers["idempotent-replayed"] = "true";
    // The first time proved the act, and used its proof up.
    call.proof = undefined;
    return route.replay(call, memo);
  }
  if ("refusal" in outcome) throw outcome.refusal;
  return outcome.result;
}
