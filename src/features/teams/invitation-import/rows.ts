// What becomes of each entry of a file. This loads on first use, with the CSV library and the lists of words. It asks
// the database nothing: whatever it shared with the common routes would split them into more and larger modules.
import type { Actor } from "../../../access/callers/callers.ts";
import { beyond, mayGrant } from "../../../access/permissions/roles.ts";
import type { Call } from "../../../access/requests/route.ts";
import type { ImportRow } from "../../../contract/api/invitation-import.ts";
import { email } from "../../../contract/fields.ts";
import type { OfferedRole } from "../../core/membership/role-lookup.ts";
import { guestAddress, RoleNames, shorten } from "./cells.ts";
import { type Choice, type Entry, type Reading, readEntries } from "./entries.ts";
import type { Upload } from "./records.ts";

export { mentionsAny } from "./cells.ts";
export { decodeUpload } from "./records.ts";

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

export function readRows(
  call: Call<Actor>,
  { text, isGuessed }: Upload,
  choice: Choice,
  offered: OfferedRole[],
): Reading & { rows: ImportRow[] } {
  const names = new RoleNames(offered);
  const reading = readEntries(names, text, choice);
  const rows = reading.entries.map((entry) => judge(call, offered, names, entry));
  // Of all that a wrong guess garbles, only an address is used.
  const doubtful = isGuessed && rows.find((row) => /\P{ASCII}/u.test(row.email));
  if (doubtful)
    reading.warnings.push(
      `The file is not UTF-8, so it is read as Windows-1252. If the address on line ${doubtful.line} looks wrong, save the file as UTF-8.`,
    );
  return { ...reading, rows };
}
