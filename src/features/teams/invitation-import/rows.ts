// What becomes of each entry of a file. This loads on first use, with the CSV library and the lists of words. It asks
// the database nothing: whatever it shared with the common routes would split them into more and larger modules.
import type { Actor } from "../../../access/callers/callers.ts";
import { beyond, mayGrant } from "../../../access/permissions/roles.ts";
import type { Call } from "../../../access/requests/route.ts";
import type { ImportRow } from "../../../contract/api/invitation-import.ts";
import { email } from "../../../contract/fields.ts";
import type { OfferedRole } from "../../core/membership/role-lookup.ts";
import { RoleNames, shorten } from "./cells.ts";
import { type Choice, type Entry, type Findings, readEntries } from "./entries.ts";
import { decodeUpload } from "./records.ts";

/** Microsoft's sign-in name for a guest, `ada_example.com#EXT#@tenant.onmicrosoft.com`, which takes no mail. */
const GUEST = /^(.+)_([^_]+)#EXT#@[^@]+$/i;
const GUEST_NOTE = "A guest, whose own address is taken from their sign-in name.";
const OWNER_NOTE = "An owner in the file joins as an admin.";

type Upload = Call<Actor> & { body: Uint8Array };

/** What becomes of an entry, as far as the file and the caller's rights decide it. */
function judge({ roles, caller }: Upload, offered: OfferedRole[], names: RoleNames, entry: Entry): ImportRow {
  const { line, address, role: roleName, problem, skip } = entry;
  const guest = address.length <= 320 && GUEST.exec(address);
  const parsed = email.safeParse(guest ? `${guest[1]}@${guest[2]}` : address).data;
  const named = names.find(roleName);
  const role = offered.find(({ id }) => id === (named === "owner" ? "admin" : named));
  const row = { line, email: parsed ?? shorten(address, 300), role: role?.rank ?? null, role_id: role?.id ?? null };
  const refuse = (message: string): ImportRow => ({ ...row, outcome: "invalid", message });
  if (problem) return refuse(problem);
  if (skip) return { ...row, outcome: "skipped", message: skip };
  if (!parsed) return refuse(address ? "This is not an email address." : "This row has no email address.");
  const choices = offered.every(({ source }) => source === "built_in")
    ? "admin or user"
    : "the name of one role of this workspace";
  if (!role) return refuse(`The role must be ${choices}, not "${shorten(roleName, 50)}".`);
  if (!mayGrant(caller, role.rank) || beyond(roles, caller, role.grants).length > 0)
    return refuse(`You cannot grant the ${role.source === "built_in" ? role.id : role.name} role.`);
  const message = [named === "owner" && OWNER_NOTE, guest && GUEST_NOTE].filter(Boolean).join(" ");
  return { ...row, outcome: "invited", ...(message && { message }) };
}

export function readRows(call: Upload, choice: Choice, offered: OfferedRole[]): Findings & { rows: ImportRow[] } {
  const names = new RoleNames(offered);
  const { text, isCodePage } = decodeUpload(call.body);
  const { entries, ...findings } = readEntries(names, text, choice);
  const rows = entries.map((entry) => judge(call, offered, names, entry));
  // Of all that a wrong guess garbles, only an address is used.
  const doubtful = isCodePage && rows.find((row) => /\P{ASCII}/u.test(row.email));
  if (doubtful)
    findings.warnings.push(
      `The file is not UTF-8, so it is read as Windows-1252. If the address on line ${doubtful.line} looks wrong, save the file as UTF-8.`,
    );
  return { rows, ...findings };
}
