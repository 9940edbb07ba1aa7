import { randomBytes } from "node:crypto";
import { eq, type SQL, sql } from "drizzle-orm";
import { touches } from "../../access/lease/touches.ts";
import type { Step } from "../../access/writes/steps.ts";
import { accountRow } from "../../features/core/accounts/users.ts";
import { removeMembers } from "../../features/core/membership/records.ts";
import { insertWorkspaces } from "../../features/core/workspaces/creation.ts";
import { purgeStep } from "../../features/core/workspaces/purge.ts";
import { newApiKey } from "../../platform/crypto/api-keys.ts";
import { newToken } from "../../platform/crypto/tokens.ts";
import { StaleRead, unchanged } from "../../platform/db/batch.ts";
import { counterKey } from "../../platform/db/rate-limits.ts";
import { refreshTokens, sessions, users } from "../../platform/db/schema/accounts.ts";
import { counters } from "../../platform/db/schema/counters.ts";
import { serviceKeys } from "../../platform/db/schema/service-keys.ts";
import { apiKeySecrets, apiKeys, members } from "../../platform/db/schema/teams.ts";
import { noRow, only } from "../../platform/db/sql.ts";
import { trialPrefix } from "../../platform/doctor.ts";
import { readQuotas } from "../../platform/settings.ts";
import { MINUTE_MS } from "../../platform/time.ts";
import { asText, type Query } from "../query.ts";
import { newServiceKey } from "../service-keys.ts";
import { commandLine, db, prepare } from "../writes.ts";
import { NOW } from "./target.ts";

const NAME = "rolecall doctor";
/** Longer than any run. What is older was left by one that was killed. */
const LIFE_MS = 10 * MINUTE_MS;

export interface Team {
  userId: string;
  workspaceId: string;
  refreshToken: string;
  keyId: string;
  key: string;
}

export class Trial {
  readonly #query: Query;
  readonly #suffix = randomBytes(9).toString("hex");

  constructor(query: Query) {
    this.#query = query;
  }

  #id(kind: string): string {
    return trialPrefix(kind) + this.#suffix;
  }

  async #now(): Promise<number> {
    return only(await this.#query<{ now: number }>(asText([sql`select ${NOW} as now`]))).now;
  }

  /** No step of a trial asks about a quota. A stale one has been sent before, and its answer was lost. */
  async #commit(now: number, steps: Step[]): Promise<void> {
    await prepare(commandLine(readQuotas({}), now), steps)
      .send(this.#query)
      .catch((error: unknown) => {
        if (!(error instanceof StaleRead)) throw error;
      });
  }

  /** It is read-only. */
  async makeServiceKey(): Promise<string> {
    const [id, now] = [this.#id("svc"), await this.#now()];
    const { value, store } = newServiceKey({ id, name: NAME, readOnly: true, createdAt: now });
    await this.#commit(now, [unchanged(noRow(serviceKeys, eq(serviceKeys.id, id))), store, touches.nobody]);
    return value;
  }

  /** An account with no password and a session, which owns the one workspace that it may, with a key. */
  async makeTeam(plan: string): Promise<Team> {
    const [userId, workspaceId, keyId] = [this.#id("usr"), this.#id("ws"), this.#id("key")];
    const [sessionId, refresh, key, now] = [this.#id("ses"), newToken(), newApiKey(), await this.#now()];
    const [email, expiresAt] = [`${this.#suffix}@doctor.invalid`, now + LIFE_MS];
    const user = accountRow(now, { id: userId, email, name: NAME, passwordHash: "", emailVerified: true });
    const session = { id: sessionId, userId, createdAt: now, lastActiveAt: now, expiresAt, endsAt: expiresAt };
    await this.#commit(now, [
      unchanged(noRow(users, eq(users.id, userId))),
      db.insert(users).values({ ...user, maxWorkspaces: 1 }),
      db.insert(sessions).values(session),
      db.insert(refreshTokens).values({ hash: refresh.hash, sessionId, expiresAt }),
      ...insertWorkspaces({ db, now }, [{ id: workspaceId, name: NAME, plan, ownerId: userId }]),
      db.insert(apiKeys).values({
        id: keyId,
        workspaceId,
        name: NAME,
        prefix: key.prefix,
        scopes: ["members:read"],
        allowedIps: [],
        allowedOrigins: [],
        expiresAt,
        createdById: userId,
        createdByName: NAME,
        createdAt: now,
      }),
      db.insert(apiKeySecrets).values({ hash: key.hash, keyId, shownToId: userId }),
      touches.nobody,
    ]);
    return { userId, workspaceId, refreshToken: refresh.value, keyId, key: key.value };
  }

  /** Removes what this run made, and what a killed one left. Another run that is under way keeps its own. */
  async remove(): Promise<void> {
    const now = await this.#now();
    const made = (kind: string): SQL =>
      sql`id glob ${`${trialPrefix(kind)}*`} and (id = ${this.#id(kind)} or +created_at < ${now - LIFE_MS})`;
    const theirs = sql`${members.userId} in (select id from users where ${made("usr")})`;
    // By owner, so as to find one that a broken precondition let through.
    const owned = await this.#query<{ id: string }>(
      asText([sql`select workspace_id as id from members where ${theirs} and role = 'owner'`]),
    );
    for (const { id } of owned) await this.#commit(now, [...purgeStep(db, id), touches.workspace(id)]);
    await this.#commit(now, [
      touches.sessions(sql`${sessions.userId} in (select id from users where ${made("usr")})`),
      ...removeMembers({ db, now }, theirs, "left"),
      db.delete(users).where(made("usr")),
      touches.serviceKey(this.#id("svc")),
      db.delete(serviceKeys).where(made("svc")),
      db.delete(counters).where(eq(counters.key, counterKey("refresh", this.#id("usr")))),
    ]);
  }
}
