// Which language someone reads the Worker's mail and pages in.
import type { SQL } from "drizzle-orm";
import type { Config } from "../../contract/config.ts";
import { chooseLocale, localesOf } from "../../contract/locales.ts";
import { users } from "../db/schema/accounts.ts";
import type { Db } from "../db/sql.ts";
import type { Words } from "./types.ts";

export const loadWords = (): Promise<typeof import("./words.ts")> => import("./words.ts");

/** In the first of these that is offered, else in the fallback. */
export async function wordsIn(config: Config, ...wanted: (string | null | undefined)[]): Promise<Words> {
  return (await loadWords()).wordsOf(config, chooseLocale(localesOf(config), wanted));
}

/** The language of each of these accounts. With only one on offer, nothing is read. */
export async function readLocales(
  { db, settings }: { db: Db; settings: { config: Config } },
  whose: SQL,
): Promise<Pick<typeof users.$inferSelect, "id" | "email" | "locale">[]> {
  if (localesOf(settings.config).length < 2) return [];
  return db.select({ id: users.id, email: users.email, locale: users.locale }).from(users).where(whose);
}
