import type { Actor, Directory } from "../../../access/callers/callers.ts";
import type { Words } from "../../../platform/language/types.ts";
import type { Letter } from "../../../platform/mail/letters.ts";
import type { OfferedRole } from "../../core/membership/role-lookup.ts";

export type Inviter = Actor | Directory;

/** Shows an address only if its owner has proved it. A name can be anything, so a word that looks like one is left out. */
function senderOf(caller: Extract<Inviter, { type: "user" }>): string {
  const words = caller.name.split(/\s+/).filter((word) => !word.normalize("NFKC").includes("@"));
  return [...words, ...(caller.isProved ? [`(${caller.email})`] : [])].join(" ");
}

function leadOf({ t, find }: Words, caller: Inviter, { source, rank, name }: OfferedRole): string {
  const values = {
    sender: caller.type === "user" ? senderOf(caller) : undefined,
    workspace: caller.workspaceName,
    kind: source === "built_in" ? rank : "other",
    role: (source === "config" && find(name)) || name,
  };
  if (values.sender === undefined)
    return t(
      "You are invited to join {workspace} as {kind, select, admin {an admin} user {a user} other {{role}}}.",
      values,
    );
  return values.sender
    ? t(
        "{sender} invited you to join {workspace} as {kind, select, admin {an admin} user {a user} other {{role}}}.",
        values,
      )
    : t(
        "Someone invited you to join {workspace} as {kind, select, admin {an admin} user {a user} other {{role}}}.",
        values,
      );
}

export function textOf(
  words: Words,
  caller: Inviter,
  role: OfferedRole,
  expiresAt: number,
): Omit<Letter, "to" | "url"> {
  const { t, product, locale, date } = words;
  return {
    locale,
    subject: t("Join {workspace} on {product}", { workspace: caller.workspaceName, product }),
    lead: leadOf(words, caller, role),
    action: t("See the invitation"),
    footer: t("The link works until {date}. If you did not expect it, ignore this message.", {
      date: date(expiresAt),
    }),
  };
}
