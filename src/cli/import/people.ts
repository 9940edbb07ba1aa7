// Makes an account for each person who has none.
import { isDeepStrictEqual } from "node:util";
import { type SQL, sql } from "drizzle-orm";
import type { Step } from "../../access/writes/steps.ts";
import { accountRow, addAccounts } from "../../features/core/accounts/users.ts";
import type { Vault } from "../../platform/crypto/vault.ts";
import { unchanged } from "../../platform/db/batch.ts";
import { users } from "../../platform/db/schema/accounts.ts";
import { authenticators } from "../../platform/db/schema/mfa.ts";
import { sealed } from "../../platform/db/sealed.ts";
import { eachOf, insertEach, itemField, noRow } from "../../platform/db/sql.ts";
import { addressKey, isAnyAddressOf, spellingsOf } from "../../platform/email-addresses.ts";
import type { Runtime } from "../../platform/runtime.ts";
import { BATCH_SIZE, type Job, type Phase, runPhase, sortedIds } from "./batches.ts";
import { leaveMarks, markKey, markOfItem } from "./marks.ts";
import { type Details, type Row, tidyName } from "./rows.ts";
import type { Person } from "./survey.ts";

interface TwoFactorChoice {
  /** Undefined if the file has no secret to seal. */
  vault: Vault | undefined;
  /** Whether someone whose secret is not in the file comes in without two-factor. */
  mayDrop: boolean;
}

interface Candidate {
  person: Person;
  details: Details;
  /** For the account, if one is made. */
  userId: string;
  mark: string;
  sealedSecret: string | undefined;
}

interface Found {
  mark: number | null;
  /** The account that the mark points to, or else the one with both this id and this address. */
  id: string | null;
  suspended: number | null;
  mfa_enabled: number | null;
  address_taken: number;
  id_taken: number;
}

/** A mark's number is the start of its account's id, which outlasts a change of address. */
const numberOf = (userId: string): number => Number.parseInt(userId.slice(4, 16), 16);

function lookUp(candidates: Candidate[]): SQL {
  const items = candidates.map(({ person, mark }) => ({ mark, id: person.id, emails: spellingsOf(person.email) }));
  const hasAddress = sql`users.email in (select spelling.value from json_each(item.value -> 'emails') as spelling)`;
  const hasId = sql`users.external_id = item.value ->> 'id'`;
  const start = sql`printf('usr_%012x', ${markOfItem})`;
  const marked = sql`select users.id from users where users.id between ${start} and ${start} || 'g'`;
  // Only the operator can set an external id, so a stranger who registered the address never passes for its owner.
  const same = sql`select users.id from users where ${hasId} and ${hasAddress}`;
  return sql`select ${markOfItem} as mark, account.id, account.suspended, account.mfa_enabled,
      exists (select 1 from users where ${hasAddress}) as address_taken,
      exists (select 1 from users where ${hasId}) as id_taken
    from ${eachOf(items)} as item left join users as account on account.id = coalesce((${marked}), (${same}))
    order by item.key`;
}

function insert(job: Job, candidates: Candidate[]): Step[] {
  if (candidates.length === 0) return [];
  const { db, now } = job;
  const accounts = candidates.map(({ person: { id, email }, details, userId, sealedSecret }) =>
    accountRow(now, {
      id: userId,
      externalId: id ?? null,
      email,
      name: details.name ?? tidyName(email.slice(0, email.lastIndexOf("@"))) ?? email,
      passwordHash: details.password && "stored" in details.password ? details.password.stored : "",
      emailVerified: Boolean(details.verified),
      suspended: Boolean(details.ban),
      mfaEnabled: Boolean(sealedSecret),
    }),
  );
  const secrets = candidates.flatMap(({ userId: id, sealedSecret }) => (sealedSecret ? [{ id, sealedSecret }] : []));
  const authenticator = { id: itemField("id"), sealedSecret: itemField("sealedSecret"), lastStep: 0 };
  const marks = candidates.map(({ mark, userId }) => ({ mark, n: numberOf(userId) }));
  // The unique index protects an address that has one spelling.
  const spelt = candidates.map(({ person }) => person.email).filter((email) => spellingsOf(email).length > 1);
  return [
    unchanged(noRow(users, isAnyAddressOf(users.email, spelt))),
    ...addAccounts(db, accounts),
    insertEach(db, authenticators, authenticator, sql`from ${eachOf(secrets)}`),
    leaveMarks(db, eachOf(marks), itemField("n"), now),
  ];
}

function refusal({ details }: Candidate, found: Found, { mayDrop }: TwoFactorChoice): string | undefined {
  if (found.address_taken) return "This address already has an account, which is left as it is.";
  if (found.id_taken) return "Another account already has this id.";
  if (details.totp || mayDrop) return undefined;
  if (details.hasTwoFactor)
    return "They have two-factor, and the row has no TOTP secret in base 32 for six-digit, 30-second, SHA-1 codes. Add it, or pass --drop-two-factor.";
  if (details.mayHaveSms)
    return "Their phone number may be their second factor, which the export does not say. Say so in a column mfa_enabled, or pass --drop-two-factor.";
  return undefined;
}

function notesOnNew({ password, ban, hasTwoFactor, mayHaveSms, totp }: Details): (string | false | undefined)[] {
  return [
    password && "problem" in password && `The password hash ${password.problem}. They come in by a password reset.`,
    ban === "timed" && "Their ban has an end, but they stay suspended until you restore the account.",
    hasTwoFactor && !totp && "They come in without their two-factor.",
    mayHaveSms && !hasTwoFactor && "They come in without two-factor, though their phone may have been one.",
  ];
}

function notesOnPresent({ ban, hasTwoFactor }: Details, found: Found): (string | false | undefined)[] {
  return [
    ban && !found.suspended && "The row has a ban, and their account here has none. It is left as it is.",
    hasTwoFactor &&
      !found.mfa_enabled &&
      "The row has two-factor, and their account here has none. It is left as it is.",
  ];
}

function phase(job: Job, twoFactor: TwoFactorChoice): Phase<Candidate, Found> {
  const { report } = job;
  const isUnknown = (found: Found): boolean => found.id === null && found.mark === null;
  function record([candidate, found]: [Candidate, Found]): void {
    const { person, details, userId } = candidate;
    const problem = isUnknown(found) && refusal(candidate, found, twoFactor);
    if (problem) report.refuse("people", person.line, person.email, problem);
    else if (found.id === null && found.mark !== null) {
      person.isRemoved = true;
      report.note(person.line, person.email, "Their account was imported and then deleted. It is not brought back.");
      report.count("people", "removed");
    } else {
      person.userId = found.id ?? userId;
      // Also when a write went through and its answer was lost.
      const isNew = person.userId === userId;
      person.isBanned = Boolean(isNew ? details.ban : found.suspended);
      report.count("people", isNew ? "imported" : "present");
      for (const note of isNew ? notesOnNew(details) : notesOnPresent(details, found))
        if (note) report.note(person.line, person.email, note);
    }
  }
  return {
    lookUp,
    decide(pairs) {
      const fresh = pairs.filter(([candidate, found]) => isUnknown(found) && !refusal(candidate, found, twoFactor));
      return {
        steps: insert(
          job,
          fresh.map(([candidate]) => candidate),
        ),
        done: () => pairs.forEach(record),
      };
    },
  };
}

/** Later rows fill the first one's blanks. A ban or two-factor counts on whichever row it is. */
function merge({ report }: Job, person: Person, first: Details): Details {
  const merged = { ...first };
  for (const later of person.more ?? []) {
    const { details } = later;
    merged.ban ??= details.ban;
    merged.hasTwoFactor ??= details.hasTwoFactor;
    merged.mayHaveSms ??= details.mayHaveSms;
    later.isRefused = (["name", "verified", "password", "totp"] as const).some(
      (key) => merged[key] !== undefined && details[key] !== undefined && !isDeepStrictEqual(merged[key], details[key]),
    );
    if (later.isRefused) {
      report.refuse(
        "people",
        later.line,
        person.email,
        `Line ${person.line} has the same address, with other details.`,
      );
      continue;
    }
    merged.name ??= details.name;
    merged.verified ??= details.verified;
    merged.password ??= details.password;
    merged.totp ??= details.totp;
  }
  return merged;
}

/** `rows` is a second reading of the file in which the survey found these people. */
export async function importPeople(
  job: Job,
  people: Person[],
  rows: Iterable<Row>,
  twoFactor: TwoFactorChoice,
): Promise<void> {
  const { vault } = twoFactor;
  const steps = phase(job, twoFactor);
  const ids = sortedIds("usr", people.length);
  let batch: Candidate[] = [];
  let [position, done] = [0, 0];
  for (const row of rows) {
    const [person, userId] = [people[done], ids[done]];
    if (person?.position !== ++position || !userId || !("details" in row)) continue;
    const details = merge(job, person, row.details);
    const sealedSecret =
      details.totp && (await sealed.authenticator.seal({ vault } as Runtime, { id: userId }, details.totp));
    const mark = markKey("person", person.id ?? "", addressKey(person.email));
    batch.push({ person, details, userId, mark, sealedSecret });
    if (++done % BATCH_SIZE > 0 && done < people.length) continue;
    await runPhase(job, steps, batch);
    batch = [];
    job.progress("People", done, people.length);
  }
}
