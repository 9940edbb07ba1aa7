import type { Member } from "../../client/index.ts";
import { t } from "../lib/i18n.ts";

/** For picking someone by their address, which a stranger may have registered. */
export function addressOf({ email, email_unproved: isUnproved }: Member): string {
  return isUnproved ? `${t("Unverified")} · ${email}` : email;
}
