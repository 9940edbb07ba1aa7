import { integer, primaryKey, sqliteTable, text } from "drizzle-orm/sqlite-core";
import { userId, users } from "./accounts.ts";

/** An account's TOTP secret. It counts once `users.mfa_enabled` is set. */
export const authenticators = sqliteTable("authenticators", {
  id: text("user_id")
    .primaryKey()
    .references(() => users.id, { onDelete: "cascade" }),
  sealedSecret: text("sealed_secret").notNull(),
  /** The time step of the last code used. No code up to it works again. */
  lastStep: integer("last_step").notNull(),
});

export const recoveryCodes = sqliteTable("recovery_codes", { userId: userId(), hash: text("hash").notNull() }, (t) => [
  primaryKey({ columns: [t.userId, t.hash] }),
]);
