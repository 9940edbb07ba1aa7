// Judges the rows against each other, before anything is written. Of each person it keeps only a few small values.
import { hash } from "node:crypto";
import { addressKey } from "../../platform/email-addresses.ts";
import type { Report } from "./report.ts";
import { type Details, MAX_NAME_LENGTH, type Membership, type PersonRow, type Row } from "./rows.ts";

interface Repeat {
  line: number;
  details: Details;
  isRefused?: boolean;
}

export interface Person {
  /** Of their first row. Several rows of a JSON file may share a line. */
  position: number;
  line: number;
  id: string | undefined;
  email: string;
  /** Of the first row's details. */
  digest: number;
  /** Later rows that say something else of them. */
  more?: Repeat[];
  /** Their account, once it is made or known to be theirs. */
  userId?: string;
  /** That account is suspended. */
  isBanned?: boolean;
  /** It was imported earlier, and has been deleted. */
  isRemoved?: boolean;
}

export interface Seat extends Pick<Membership, "role" | "customRoleId"> {
  line: number;
  person: Person;
  team: Team;
  /** The row, if it repeats a person, and so may yet be refused for contradicting their first. */
  repeat: Repeat | undefined;
}

export interface Team {
  externalId: string;
  name: string | undefined;
  plan: string | undefined;
  owner?: Seat;
  seats: Map<Person, Seat>;
  /** Its workspace, once it is made or found. */
  workspaceId?: string;
  isRemoved?: boolean;
  /** Why it has none. */
  problem?: string;
}

interface Survey {
  rows: number;
  /** In the file's order. */
  people: Person[];
  teams: Team[];
  hasTotp: boolean;
}

function digestOf(details: Details): number {
  return hash("sha256", JSON.stringify(details), "buffer").readInt32BE();
}

function addRepeat(person: Person, repeat: Repeat): void {
  person.more ??= [];
  person.more.push(repeat);
}

type Restriction = Pick<PersonRow, "line" | "id" | "email" | "details">;

/** A row that is refused still gives its person its ban and its second factor. */
function restrictionIn({ line, id, email, details: { ban, hasTwoFactor, mayHaveSms } }: PersonRow): Restriction[] {
  return ban || hasTwoFactor || mayHaveSms ? [{ line, id, email, details: { ban, hasTwoFactor, mayHaveSms } }] : [];
}

function addSeat(teams: Map<string, Team>, given: Membership, seat: Omit<Seat, "team">): string | undefined {
  const team: Team = teams.get(given.workspace) ?? {
    externalId: given.workspace,
    name: undefined,
    plan: undefined,
    seats: new Map(),
  };
  teams.set(team.externalId, team);
  const differs = (known?: string, other?: string): boolean => Boolean(known && other && known !== other);
  if (differs(team.name, given.workspaceName)) return "An earlier row gives this workspace another name.";
  if (differs(team.plan, given.plan)) return "An earlier row gives this workspace another plan.";
  team.name ??= given.workspaceName;
  team.plan ??= given.plan;
  const earlier = team.seats.get(seat.person);
  if (earlier) {
    const isSame = earlier.role === seat.role && earlier.customRoleId === seat.customRoleId;
    return isSame ? undefined : `Line ${earlier.line} gives them another role in this workspace.`;
  }
  if (seat.role === "owner" && team.owner) return `A workspace has one owner, and line ${team.owner.line} names it.`;
  const added = { ...seat, team };
  team.seats.set(seat.person, added);
  if (seat.role === "owner") team.owner = added;
  return undefined;
}

export function survey(rows: Iterable<Row>, report: Report): Survey {
  const [byAddress, byId] = [new Map<string, Person>(), new Map<string, Person>()];
  const teams = new Map<string, Team>();
  const badLines = new Map<string, number>();
  const restrictions: Restriction[] = [];
  let [count, hasTotp] = [0, false];

  function add({ line, id, email, details, membership, isNameCut }: PersonRow): string | undefined {
    const [sameAddress, sameId] = [byAddress.get(addressKey(email)), id === undefined ? undefined : byId.get(id)];
    if (sameId && sameId !== sameAddress) return `Line ${sameId.line} has the same id, with another address.`;
    if (sameAddress && id !== undefined && sameAddress.id !== id)
      return `Line ${sameAddress.line} has the same address, with another id.`;
    const digest = digestOf(details);
    const person = sameAddress ?? { position: count, line, id, email, digest };
    if (!sameAddress) byAddress.set(addressKey(person.email), person);
    if (person.id !== undefined) byId.set(person.id, person);
    hasTotp ||= details.totp !== undefined;
    if (isNameCut) report.note(line, email, `A name is cut to ${MAX_NAME_LENGTH} characters.`);

    const saysMore = digest !== person.digest && Object.values(details).some((value) => value !== undefined);
    const repeat = saysMore ? { line, details } : undefined;
    if (repeat) addRepeat(person, repeat);
    if (!membership) {
      if (sameAddress && !repeat) report.note(line, email, `The row repeats line ${person.line}.`);
      return undefined;
    }
    const problem =
      "problem" in membership
        ? membership.problem
        : addSeat(teams, membership, {
            line,
            person,
            repeat,
            role: membership.role,
            customRoleId: membership.customRoleId,
          });
    if (problem) report.refuse("memberships", line, email, `${problem} The membership is left out.`);
    return undefined;
  }

  for (const row of rows) {
    count++;
    if ("skipped" in row) report.skip(row.skipped);
    else if ("problem" in row) {
      report.refuse("people", row.line, undefined, row.problem);
      for (const text of row.mentions) badLines.set(mentionKey(text), row.line);
    } else {
      const problem = add(row);
      if (!problem) continue;
      report.refuse("people", row.line, row.email, problem);
      restrictions.push(...restrictionIn(row));
    }
  }

  // Only now, since their person's own row may come later.
  for (const { line, id, email, details } of restrictions) {
    const [sameAddress, sameId] = [byAddress.get(addressKey(email)), id === undefined ? undefined : byId.get(id)];
    if (sameId) addRepeat(sameId, { line, details });
    // Two ids are two accounts of the source's.
    if (sameAddress && sameAddress.id === undefined) addRepeat(sameAddress, { line, details });
  }

  // The bad row may be the one with their password, ban or second factor.
  const people = [...byAddress.values()].filter(({ line, id, email }) => {
    const bad = badLines.get(addressKey(email)) ?? (id === undefined ? undefined : badLines.get(mentionKey(id)));
    if (bad) report.refuse("people", line, email, `Line ${bad} is about the same person, and is bad.`);
    return bad === undefined;
  });
  return { rows: count, people, teams: [...teams.values()], hasTotp };
}

function mentionKey(text: string): string {
  return text.includes("@") && text.length < 1000 ? addressKey(text.toLowerCase()) : text;
}
