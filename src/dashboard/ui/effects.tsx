// What a change would do, as the server's dry run tells it. Every confirmation shows it through here.
import { useQuery } from "@tanstack/react-query";
import { type ReactNode, useState } from "react";
import { type Effects, RolecallError } from "../../client/index.ts";
import { hasCode } from "../lib/errors.ts";
import { plural, rolePhrase } from "../lib/format.ts";
import { t } from "../lib/i18n.ts";
import { Note, Problem } from "./feedback.tsx";

type Change = Effects["changes"][number];
type Part = Change["action"] | "mails" | "stays";

/** `them` counts the targets by a noun, and names the first few. A change that is not here is the dialog's own subject. */
const SENTENCES: Partial<Record<Change["action"], (them: (noun: string) => string, role?: string) => string>> = {
  "member.removed": (them) => `Ends ${them("membership")}.`,
  "member.role_changed": (them, role) => `Makes ${them("member")} ${role}.`,
  "invitation.revoked": (them) => `Revokes ${them("invitation")}.`,
  "invitation.updated": (them, role) => `Changes ${them("invitation")} to ${role}.`,
  "grant.removed": (them) => `Ends ${them("grant")}.`,
  "group.member_removed": (them) => `Ends ${them("group membership")}.`,
  "api_key.revoked": (them) => `Revokes ${them(t("API key"))}.`,
  "connection.revoked": (them) => `Cuts off apps and personal tokens: ${them("connection")}.`,
  "scim_token.revoked": (them) => `Revokes ${them(t("SCIM token"))}.`,
  "webhook.updated": (them) => `Turns off ${them("webhook")}.`,
  "credential.updated": (them) => `Turns off ${them("credential")}.`,
  "domain.updated": (them, role) => `People join by ${them("domain")} as ${role} instead.`,
  "role_mappings.updated": (_, role) =>
    role ? t("Groups that gave this role make people {role} instead.", { role }) : "",
  "sso.removed": (them) => `Removes ${them("provider")}.`,
};

const list = new Intl.ListFormat("en");

function sentenceOf({ action, count, names, role_id: id, role_name: name }: Change): string | undefined {
  const all = new Set(count > names.length ? [...names, `${count - names.length} more`] : names);
  const them = (noun: string): string => plural(count, noun) + (names.length > 0 ? ` (${list.format(all)})` : "");
  return SENTENCES[action]?.(them, id === null ? undefined : rolePhrase(id, name ?? id));
}

function whatStays({ api_keys: keys, webhooks, credentials, grants = 0 }: Effects["stays"]): string | undefined {
  const counts = Object.entries({ "API key": keys, webhook: webhooks, credential: credentials, grant: grants });
  const things = counts.flatMap(([noun, count]) => (count > 0 ? plural(count, noun) : []));
  if (things.length === 0) return undefined;
  return `Leaves ${list.format(things)} that they set up working as before. The owner, or an admin who manages those, can end that.`;
}

function linesOf({ changes, signed_out: signedOut, mails, stays }: Effects, omit: readonly Part[]): string[] {
  return [
    ...changes.map((change) => !omit.includes(change.action) && sentenceOf(change)),
    signedOut > 0 && `Signs out ${plural(signedOut, "member")} who came by single sign-on.`,
    !omit.includes("stays") && whatStays(stays),
    !omit.includes("mails") && mails > 0 && `Sends ${plural(mails, "mail")} about it.`,
  ].filter((line): line is string => Boolean(line));
}

const UNKNOWN = "What else this changes could not be worked out just now.";
const NO_SEATS = "This needs more seats than are free, so what else it changes could not be worked out.";

/** The change itself would be refused. Any other failure must not stand in the way of taking access away. */
function isRefusal(error: unknown): boolean {
  return error instanceof RolecallError && error.status >= 400 && error.status < 500 && error.status !== 429;
}

function EffectList({ lines }: { lines: string[] }): ReactNode {
  if (lines.length === 0) return null;
  return (
    <div className="effects" role="status">
      What this does:
      <ul aria-label={t("Effects")}>
        {lines.map((line) => (
          <li key={line}>{line}</li>
        ))}
      </ul>
    </div>
  );
}

interface Foresight {
  list: ReactNode;
  /** The answer has not come yet, or is a refusal. */
  blocks: boolean;
  isRefused?: true;
}

/** For a dialog whose choices are few: it follows `input`, and asks nothing while that is undefined. */
export function useEffects<Input>(
  dryRun: (input: Input) => Promise<Effects>,
  input: Input | undefined,
  omit: readonly Part[] = [],
): Foresight {
  const { data, error, isLoading } = useQuery({
    queryKey: ["effects", input],
    queryFn: () => dryRun(input as Input),
    enabled: input !== undefined,
    // Asked once for each dialog: the refresh that follows the change would ask about what is gone.
    staleTime: "static",
    gcTime: 0,
  });
  // Sending it leads to the plans.
  if (hasCode(error, "seat_limit_reached")) return { list: <Note tone="warning">{NO_SEATS}</Note>, blocks: false };
  if (isRefusal(error)) return { list: <Problem error={error} />, blocks: true, isRefused: true };
  if (error) return { list: <Note tone="warning">{UNKNOWN}</Note>, blocks: false };
  return { list: data && <EffectList lines={linesOf(data, omit)} />, blocks: isLoading };
}

interface Agreement {
  list: ReactNode;
  /** For the button. */
  label: string;
  /** False if the save has effects that are new to the person. They are then listed, and the next press goes ahead. */
  isAgreed<Input>(dryRun: (input: Input) => Promise<Effects>, input: Input, omit?: Part[]): Promise<boolean>;
}

/** For a long form, which is tried only when it is sent. */
export function useAgreement(): Agreement {
  const [shown, setShown] = useState<string[]>([]);
  return {
    list: <EffectList lines={shown} />,
    label: shown.length > 0 ? t("Save anyway") : t("Save"),
    async isAgreed(dryRun, input, omit = []) {
      const lines = await dryRun(input).then(
        (effects) => linesOf(effects, omit),
        (error: unknown) => {
          if (isRefusal(error)) throw error;
          return [UNKNOWN];
        },
      );
      setShown(lines);
      return lines.every((line) => shown.includes(line));
    },
  };
}
