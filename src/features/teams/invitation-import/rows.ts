// What becomes of each entry of a file: it is invited, skipped or invalid.
import { sql } from "drizzle-orm";
import type { Actor } from "../../../access/callers/callers.ts";
import { beyond, mayGrant } from "../../../access/permissions/roles.ts";
import type { Call } from "../../../access/requests/route.ts";
import type { ImportRow } from "../../../contract/api/invitation-import.ts";
import { email } from "../../../contract/fields.ts";
import { users } from "../../../platform/db/schema/accounts.ts";
import { invitations } from "../../../platform/db/schema/teams.ts";
import { addressKey } from "../../../platform/email-addresses.ts";
import { pendingAmong } from "../../core/membership/open-invitations.ts";
import { isOffered, type KnownRole, type OfferedRole, readAllRoles } from "../../core/membership/role-lookup.ts";
import { overMailed } from "../invitations/drafts.ts";
import { deactivatedAmong, membersAmong } from "../invitations/records.ts";
import { guestAddress, mentionsAny, RoleNames, shorten } from "./cells.ts";
import { type Choice, type Entry, type Reading, readEntries } from "./entries.ts";
import { decodeUpload } from "./records.ts";

const GUEST_NOTE = "A guest, whose own address is taken from their sign-in name.";

/** What becomes of an entry, as far as the file and the caller's rights decide it. */
function judge(
  { roles, caller }: Call<Actor>,
  offered: OfferedRole[],
  names: RoleNames,
  { line, address, role: roleName, problem, skip }: Entry,
): ImportRow {
  const guest = guestAddress(address);
  const parsed = email.safeParse(guest ?? address).data;
  const named = names.find(roleName);
  const role = offered.find(({ id }) => id === named?.roleId);
  const row = { line, email: parsed ?? shorten(address, 300), role: role?.rank ?? null, role_id: role?.id ?? null };
  const refuse = (message: string): ImportRow => ({ ...row, outcome: "invalid", message });
  if (problem) return refuse(problem);
  if (skip) return { ...row, outcome: "skipped", message: skip };
  if (!parsed) return refuse(address ? "This is not an email address." : "This row has no email address.");
  const choices = offered.every(({ source }) => source === "built_in")
    ? "admin or user"
    : "the name of one role of this workspace";
  if (!named || !role) return refuse(`The role must be ${choices}, not "${shorten(roleName, 50)}".`);
  if (!mayGrant(caller, role.rank) || beyond(roles, caller, role.grants).length > 0)
    return refuse(`You cannot grant the ${role.source === "built_in" ? role.id : role.name} role.`);
  const message = [named.note, guest && GUEST_NOTE].filter(Boolean).join(" ");
  return { ...row, outcome: "invited", ...(message && { message }) };
}

async function skipKnown(call: Call<Actor>, rows: ImportRow[]): Promise<ImportRow[]> {
  const { db, caller, now } = call;
  const emails = rows.filter(({ outcome }) => outcome === "invited").map((row) => row.email);
  const [full, inactive, joined, invited] = await Promise.all([
    overMailed(call, emails),
    db.select({ email: sql<string>`email` }).from(sql`(${deactivatedAmong(caller.workspaceId, emails)})`),
    db.select({ email: users.email }).from(users).where(membersAmong(caller.workspaceId, emails)),
    db
      .select({ email: invitations.email })
      .from(invitations)
      .where(pendingAmong(caller.workspaceId, emails, now)),
  ]);
  const reasons = new Map<string, string>([
    ...full.map((address) => [addressKey(address), "This address was sent too many invitations today."] as const),
    ...inactive.map(({ email }) => [email, "The workspace's directory has deactivated this person."] as const),
    ...joined.map((row) => [addressKey(row.email), "Already a member."] as const),
    ...invited.map((row) => [addressKey(row.email), "Already invited."] as const),
  ]);
  return rows.map((row) => {
    if (row.outcome !== "invited") return row;
    const message = reasons.get(addressKey(row.email));
    if (message) return { ...row, outcome: "skipped", message };
    reasons.set(addressKey(row.email), `Repeats line ${row.line}.`);
    return row;
  });
}

type Judged = Reading & { rows: ImportRow[]; offered: OfferedRole[] };

async function read(call: Call<Actor>, text: string, choice: Choice, roles: KnownRole[]): Promise<Judged> {
  const offered = roles.filter(isOffered);
  const names = new RoleNames(offered);
  const reading = readEntries(names, text, choice);
  const rows = reading.entries.map((entry) => judge(call, offered, names, entry));
  return { ...reading, offered, rows: await skipKnown(call, rows) };
}

/** Few files name one of the workspace's own roles, so the first reading does not wait for those. */
async function readWithRoles(call: Call<Actor>, text: string, choice: Choice): Promise<Judged> {
  const plain = read(call, text, choice, [...call.roles.fixed.values()]);
  const [roles, first] = await Promise.all([readAllRoles(call), plain.catch(() => undefined)]);
  const own = roles.filter(({ source }) => source === "workspace");
  const mayDiffer =
    own.length > 0 && (!first || first.rows.some(({ role }) => role === null) || mentionsAny(text, own));
  return mayDiffer ? read(call, text, choice, roles) : plain;
}

export async function readUpload(call: Call<Actor>, bytes: Uint8Array, choice: Choice): Promise<Judged> {
  const { text, isGuessed } = decodeUpload(bytes);
  const judged = await readWithRoles(call, text, choice);
  // Of all that a wrong guess garbles, only an address is used.
  const doubtful = isGuessed && judged.rows.find((row) => /\P{ASCII}/u.test(row.email));
  if (doubtful)
    judged.warnings.push(
      `The file is not UTF-8, so it is read as Windows-1252. If the address on line ${doubtful.line} looks wrong, save the file as UTF-8.`,
    );
  return judged;
}
