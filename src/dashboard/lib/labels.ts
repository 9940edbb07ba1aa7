// What the screens call the API's own words: statuses, ranks, and the two halves of a permission or an event.
import { ROLE_ID_PREFIX } from "../../contract/permissions.ts";
import { humanize } from "../../contract/shown.ts";
import { type Message, msg, t } from "./i18n.ts";

const LABELS: Record<string, Message> = {
  accepted: msg("Accepted"),
  active: msg("Active"),
  activity: msg("Activity"),
  admin: msg("Admin"),
  completed: msg("Completed"),
  declined: msg("Declined"),
  default: msg("Default"),
  delivered: msg("Delivered"),
  expired: msg("Expired"),
  exposed: msg("Exposed"),
  failed: msg("Failed"),
  "from the directory": msg("From the directory"),
  full_members: msg("Full members"),
  guest: msg("Guest"),
  guests: msg("Guests"),
  idle: msg("Idle"),
  "in the directory": msg("In the directory"),
  invalid: msg("Invalid"),
  invited: msg("Invited"),
  limited: msg("Limited"),
  off: msg("Off"),
  owner: msg("Owner"),
  paused: msg("Paused"),
  pending: msg("Pending"),
  ready: msg("Ready"),
  revoked: msg("Revoked"),
  running: msg("Running"),
  "set by a former member": msg("Set by a former member"),
  skipped: msg("Skipped"),
  stopped: msg("Stopped"),
  suspended: msg("Suspended"),
  "this device": msg("This device"),
  undelivered: msg("Undelivered"),
  unverified: msg("Unverified"),
  used_up: msg("Used up"),
  user: msg("User"),
  verified: msg("Verified"),
  you: msg("You"),
  yours: msg("Yours"),
};

/** Any other word, such as half of a permission, is looked up as it would read in English. */
export function labelOf(value: string): string {
  return t((Object.hasOwn(LABELS, value) && LABELS[value]) || humanize(value));
}

/** A name that a workspace gave its own role is never translated. */
export function roleName(id: string, name: string): string {
  return id.startsWith(ROLE_ID_PREFIX) ? name : t(name);
}
