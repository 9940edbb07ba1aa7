// How a person is named in their record. Each name is looked for as it is and as its hash, which an erasure leaves.

import { type SQL, sql } from "drizzle-orm";
import { sha256 } from "../../../platform/crypto/tokens.ts";
import type { personIdentifiers } from "../../../platform/db/schema/people.ts";
import { spellingsOf } from "../../../platform/email-addresses.ts";

export interface Identifier {
  kind: (typeof personIdentifiers.$inferSelect)["kind"];
  identifier: string;
}

export function addressIds(...emails: string[]): Identifier[] {
  return emails.flatMap(spellingsOf).map((identifier) => ({ kind: "address", identifier }));
}

export function providerId({ issuer, subject }: { issuer: string; subject: string }): Identifier {
  return { kind: "provider", identifier: `${issuer} ${subject}` };
}

export function directoryId(id: string): Identifier {
  return { kind: "directory", identifier: `directory ${id}` };
}

function withHashes(texts: string[]): string[] {
  return [...new Set(texts)].flatMap((text) => [text, sha256(text)]);
}

/** What a record may hold for these. */
export function formsOf(identifiers: Identifier[]): string[] {
  return withHashes(identifiers.map(({ identifier }) => identifier));
}

/** An organization may give tagged addresses to different people, but anyone can also make one up for themselves. */
export function withoutTag(email: string): string {
  return email.replace(/\+.*@/, "@");
}

/** Finds every address that adds a +tag to one of these. */
export function mailboxForms(...emails: string[]): string[] {
  return withHashes(emails.flatMap(spellingsOf).map((email) => `inbox ${email}`));
}

export function mailboxInSql(kind: SQL, address: SQL): SQL {
  const untagged = sql`substr(${address}, 1, instr(${address}, '+') - 1) || substr(${address}, instr(${address}, '@'))`;
  return sql`iif(${kind} = 'address' and ${address} glob '*+*@*', 'inbox ' || ${untagged}, null)`;
}
