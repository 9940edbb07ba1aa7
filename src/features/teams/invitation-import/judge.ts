import type { Actor } from "../../../access/callers/callers.ts";
import { beyond, mayGrant } from "../../../access/permissions/roles.ts";
import type { Call } from "../../../access/requests/route.ts";
import type { ImportRow } from "../../../contract/api/invitation-import.ts";
import { email } from "../../../contract/fields.ts";
import type { OfferedRole } from "../../core/membership/role-lookup.ts";
import { guestAddress } from "./addresses.ts";
import type { Entry } from "./reading.ts";
import type { RoleNames } from "./roles.ts";
import { shorten } from "./words.ts";

const GUEST_NOTE = "A guest, whose own address is taken from their sign-in name.";

/** What becomes of an entry, as far as the file and the caller's rights decide it. */
export function judge(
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
