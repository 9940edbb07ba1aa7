// What the screens call the API's own words: statuses, ranks, and the two halves of a permission or an event.
import { ROLE_ID_PREFIX } from "../../contract/permissions.ts";
import { humanize } from "../../contract/shown.ts";
import { t } from "./i18n.ts";

/** A word is looked up as it would read in English. A new status goes in scripts/labels.ts, so that the catalogues have it. */
export function labelOf(value: string): string {
  return t(humanize(value));
}

/** A name that a workspace gave its own role is never translated. */
export function roleName(id: string, name: string): string {
  return id.startsWith(ROLE_ID_PREFIX) ? name : t(name);
}
