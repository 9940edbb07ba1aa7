// What a change would do, in words.
import type { Effects } from "../../client/index.ts";
import { formatList } from "../lib/format.ts";
import { type Message, msg, t } from "../lib/i18n.ts";
import { roleName } from "../lib/labels.ts";

type Change = Effects["changes"][number];
export type Part = Change["action"] | "mails" | "stays";

/** `names` is empty, or the first few in brackets. A change that is not here is the dialog's own subject. */
const SENTENCES: Partial<Record<Change["action"], Message>> = {
  "member.removed": msg("Ends {count, plural, one {# membership} other {# memberships}}{names}."),
  "member.role_changed": msg(
    "Makes {count, plural, one {# member} other {# members}}{names} {role, select, owner {the owner} admin {an admin} user {a user} other {“{roleName}”}}.",
  ),
  "invitation.revoked": msg("Revokes {count, plural, one {# invitation} other {# invitations}}{names}."),
  "invitation.updated": msg(
    "Changes {count, plural, one {# invitation} other {# invitations}}{names} to {role, select, owner {the owner} admin {an admin} user {a user} other {“{roleName}”}}.",
  ),
  "join_link.revoked": msg("Revokes {count, plural, one {# join link} other {# join links}}{names}."),
  "grant.removed": msg("Ends {count, plural, one {# grant} other {# grants}}{names}."),
  "group.member_removed": msg("Ends {count, plural, one {# group membership} other {# group memberships}}{names}."),
  "api_key.revoked": msg("Revokes {count, plural, one {# API key} other {# API keys}}{names}."),
  "connection.revoked": msg(
    "Cuts off apps and personal tokens: {count, plural, one {# connection} other {# connections}}{names}.",
  ),
  "scim_token.revoked": msg("Revokes {count, plural, one {# SCIM token} other {# SCIM tokens}}{names}."),
  "webhook.updated": msg("Turns off {count, plural, one {# webhook} other {# webhooks}}{names}."),
  "credential.updated": msg("Turns off {count, plural, one {# credential} other {# credentials}}{names}."),
  "domain.updated": msg(
    "People join by {count, plural, one {# domain} other {# domains}}{names} as {role, select, owner {the owner} admin {an admin} user {a user} other {“{roleName}”}} instead.",
  ),
  "role_mappings.updated": msg(
    "Groups that gave this role make people {role, select, owner {the owner} admin {an admin} user {a user} other {“{roleName}”}} instead.",
  ),
  "sso.removed": msg("Removes {count, plural, one {# provider} other {# providers}}{names}."),
};

function sentenceOf({ action, count, names, role_id: role, role_name: name }: Change): string | undefined {
  const sentence = SENTENCES[action];
  if (!sentence || (action === "role_mappings.updated" && role === null)) return undefined;
  const more = count - names.length;
  const all = new Set(more > 0 ? [...names, t("{more, number} more", { more })] : names);
  const named = names.length > 0 ? ` (${formatList([...all])})` : "";
  return t(sentence, { count, names: named, role, roleName: role && roleName(role, name ?? role) });
}

function whatStays({ api_keys: keys, webhooks, credentials, grants = 0 }: Effects["stays"]): string | undefined {
  const things = [
    keys > 0 && t("{count, plural, one {# API key} other {# API keys}}", { count: keys }),
    webhooks > 0 && t("{count, plural, one {# webhook} other {# webhooks}}", { count: webhooks }),
    credentials > 0 && t("{count, plural, one {# credential} other {# credentials}}", { count: credentials }),
    grants > 0 && t("{count, plural, one {# grant} other {# grants}}", { count: grants }),
  ].filter((each) => each !== false);
  if (things.length === 0) return undefined;
  return t(
    "Leaves {things} that they set up working as before. The owner, or an admin who manages those, can end that.",
    { things: formatList(things) },
  );
}

export function linesOf({ changes, signed_out: signedOut, mails, stays }: Effects, omit: readonly Part[]): string[] {
  return [
    ...changes.map((change) => !omit.includes(change.action) && sentenceOf(change)),
    signedOut > 0 &&
      t("Signs out {count, plural, one {# member} other {# members}} who came by single sign-on.", {
        count: signedOut,
      }),
    !omit.includes("stays") && whatStays(stays),
    !omit.includes("mails") &&
      mails > 0 &&
      t("Sends {count, plural, one {# mail} other {# mails}} about it.", { count: mails }),
  ].filter((line): line is string => Boolean(line));
}
