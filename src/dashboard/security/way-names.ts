import type { Sponsorship } from "../../contract/api/sponsorships.ts";
import { t } from "../lib/i18n.ts";

/** What a customer calls something that lets people in. */
export function titleOf({ type, name }: Pick<Sponsorship, "type" | "name">): string {
  return {
    domain: t("Joining by {domain}", { domain: name }),
    sso: t("Single sign-on"),
    role_mappings: t("Groups and roles"),
    join_link: t("Join link {name}", { name }),
    scim_token: t("SCIM token {name}", { name }),
  }[type];
}
