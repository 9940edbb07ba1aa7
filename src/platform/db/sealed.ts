import { eq, getTableName, type SQL, sql } from "drizzle-orm";
import type { SQLiteColumn, SQLiteTable } from "drizzle-orm/sqlite-core";
import type { Runtime } from "../runtime.ts";
import { credentials } from "./schema/agents.ts";
import { idempotencyKeys } from "./schema/idempotency.ts";
import { webhooks } from "./schema/integrations.ts";
import { authenticators } from "./schema/mfa.ts";
import { outbox } from "./schema/outbox.ts";
import { ssoConnections } from "./schema/sso.ts";
import { all, eachOf, isOneOf, itemField } from "./sql.ts";

interface Owner {
  id: string;
  workspaceId?: string | null;
}

const ROWS_PER_RUN = 50;

/** A column of encrypted values. Each is bound to its table, workspace and row, and opens nowhere else. */
class SealedColumn<Table extends SQLiteTable & { id: SQLiteColumn; workspaceId?: SQLiteColumn }> {
  readonly #table: Table;
  readonly #field: string;
  readonly #column: SQLiteColumn;

  constructor(table: Table, field: keyof Table["$inferSelect"] & keyof Table & string) {
    this.#table = table;
    this.#field = field;
    this.#column = table[field] as SQLiteColumn;
  }

  seal({ vault }: Runtime, owner: Owner, text: string): Promise<string> {
    return vault.seal(text, this.#context(owner));
  }

  open({ vault }: Runtime, owner: Owner, sealed: string): Promise<string | undefined> {
    return vault.open(sealed, this.#context(owner));
  }

  async countUnderOldKeys(runtime: Runtime): Promise<number> {
    return runtime.vault.retiredKeyIds.length === 0 ? 0 : runtime.db.$count(this.#table, this.#isUnderOldKey(runtime));
  }

  /** A query for each key's `id`, and the number `n` of values under it. */
  countByKey(): SQL {
    return sql`select substr(${this.#column}, 1, 8) as id, count(*) as n from ${this.#table}
      where ${this.#isSealed()} group by 1`;
  }

  /** A query for the id of the key under the value in the newest row. */
  newestKeyId(): SQL {
    return sql`select substr(${this.#column}, 1, 8) from ${this.#table} where ${this.#isSealed()} order by rowid desc limit 1`;
  }

  /** Moves some values to the current key. A value that was replaced meanwhile is left alone. */
  async reseal(runtime: Runtime): Promise<void> {
    const { db, vault } = runtime;
    if (vault.retiredKeyIds.length === 0) return;
    const table: SQLiteTable = this.#table;
    const { id, workspaceId = sql`null` } = this.#table;
    const rows = await db
      .select({
        id: sql<string>`${id}`,
        workspaceId: sql<string | null>`${workspaceId}`,
        sealed: sql<string>`${this.#column}`,
      })
      .from(table)
      .where(this.#isUnderOldKey(runtime))
      .limit(ROWS_PER_RUN);
    const moves = [];
    for (const row of rows) {
      const text = await this.open(runtime, row, row.sealed);
      if (text !== undefined) moves.push({ id: row.id, from: row.sealed, to: await this.seal(runtime, row, text) });
    }
    if (moves.length === 0) return;
    await db
      .update(table)
      .set({ [this.#field]: itemField("to") })
      .from(eachOf(moves))
      .where(all(eq(id, itemField("id")), eq(this.#column, itemField("from"))));
  }

  /** The outbox also holds some that are not. */
  #isSealed(): SQL {
    return sql`${this.#column} glob '[0-9a-f]???????.*'`;
  }

  #isUnderOldKey({ vault }: Runtime): SQL {
    return isOneOf(sql`substr(${this.#column}, 1, instr(${this.#column}, '.') - 1)`, vault.retiredKeyIds);
  }

  #context({ id, workspaceId }: Owner): string {
    return `${getTableName(this.#table)}:${workspaceId ?? ""}:${id}`;
  }
}

/** Every encrypted column. Sealing goes through these, so a key rotation cannot miss one. */
export const sealed = {
  mail: new SealedColumn(outbox, "payload"),
  credential: new SealedColumn(credentials, "sealedValue"),
  authenticator: new SealedColumn(authenticators, "sealedSecret"),
  clientSecret: new SealedColumn(ssoConnections, "sealedSecret"),
  samlKey: new SealedColumn(ssoConnections, "sealedKey"),
  memo: new SealedColumn(idempotencyKeys, "sealedMemo"),
  oldWebhook: new SealedColumn(webhooks, "sealedOldSecret"),
  webhook: new SealedColumn(webhooks, "sealedSecret"),
};
