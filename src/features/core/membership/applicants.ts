// Someone who is to be let in, in the form in which the admission rule looks for their record.

import { type SQL, type SQLWrapper, sql } from "drizzle-orm";
import { sha256 } from "../../../platform/crypto/tokens.ts";
import type { applicants } from "../../../platform/db/schema/people.ts";
import { eachOf } from "../../../platform/db/sql.ts";
import { addressKey } from "../../../platform/email-addresses.ts";
import { addressIds, formsOf, mailboxForms, providerId, withoutTag } from "../people/identifiers.ts";
import { recordsKnownBy } from "../people/records.ts";

export interface Applicant {
  workspaceId: string;
  /** Empty for someone who has only been invited. */
  userId: string;
  /** The account's. */
  email: string;
  /** How the workspace's provider names them, if they come by it. */
  identity?: { issuer: string; subject: string; email: string };
}

type Described = Pick<
  typeof applicants.$inferSelect,
  "workspaceId" | "userId" | "email" | "emailHash" | "identifiers" | "untagged" | "mailboxes"
>;

export type ApplicantInSql = Record<keyof Described, SQLWrapper>;

/**
 * Whoever has an address can add any +tag to it. `choosesAddress`: nobody gave them this one, so it is the same person
 * with another tag or none too.
 */
export function describe({ workspaceId, userId, email, identity }: Applicant, choosesAddress = false): Described {
  const addresses = [...new Set([email, identity?.email ?? email])];
  const untagged = addresses.map(withoutTag).filter((each) => !addresses.includes(each));
  const own = [
    ...addressIds(...addresses, ...(choosesAddress ? untagged : [])),
    ...(identity ? [providerId(identity)] : []),
  ];
  return {
    workspaceId,
    userId,
    email: addressKey(identity?.email ?? email),
    emailHash: sha256(addressKey(identity?.email ?? email)),
    identifiers: JSON.stringify([userId, ...formsOf(own)]),
    untagged: JSON.stringify(formsOf(addressIds(...untagged))),
    mailboxes: JSON.stringify(mailboxForms(...(choosesAddress ? [withoutTag(email)] : addresses))),
  };
}

/** The fields of a described applicant that this SQL gives as JSON. */
export function applicantIn(item: SQL): ApplicantInSql {
  const field = (name: keyof Described): SQL => sql`(${item} ->> ${sql.raw(`'${name}'`)})`;
  return {
    workspaceId: field("workspaceId"),
    userId: field("userId"),
    email: field("email"),
    emailHash: field("emailHash"),
    identifiers: field("identifiers"),
    untagged: field("untagged"),
    mailboxes: field("mailboxes"),
  };
}

/** For a question about people who are not being admitted yet: what follows FROM, and the one in the current row. */
export function eachApplicant(all: readonly Described[]): { source: SQL; applicant: ApplicantInSql } {
  return { source: sql`(select value as item from ${eachOf(all)})`, applicant: applicantIn(sql`item`) };
}

/** A query for the records that may be theirs. */
export function recordsOf({ workspaceId, identifiers, mailboxes }: ApplicantInSql): SQL {
  return recordsKnownBy(workspaceId, identifiers, mailboxes);
}
