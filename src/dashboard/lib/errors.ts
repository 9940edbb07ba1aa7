import { type ClientErrorCode, RolecallError } from "../../client/index.ts";
import { humanize } from "../../contract/shown.ts";
import { sentences } from "./format.ts";
import { product } from "./host.ts";
import { isInCatalogue, locale, type Message, msg, t } from "./i18n.ts";
import { asSentence, fromServer, problemInWords, refusalInWords } from "./words.ts";

export function hasCode(error: unknown, ...codes: ClientErrorCode[]): error is RolecallError {
  return error instanceof RolecallError && codes.includes(error.code);
}

/** For the refusals whose own message speaks to a program's author. */
const PLAIN: Partial<Record<ClientErrorCode, Message>> = {
  network_error: msg("{product} could not be reached. Check your connection, then try again."),
  bad_response: msg("{product} did not answer as expected. Try again in a moment."),
  not_a_member: msg("You are no longer a member of this workspace."),
  sponsor_required: msg(
    "This way into the workspace has stopped, as whoever set it up can no longer let you in. Ask the workspace’s owner to take it over, on the Security page.",
  ),
  edit_conflict: msg(
    "Someone has changed this since you opened it, so your edit was not saved. Close it and open it again.",
  ),
  not_found: msg("This no longer exists. Someone may have just deleted it."),
  seat_limit_reached: msg("This workspace has no free seat. One of its admins can free one, or pick a larger plan."),
  idempotency_key_reused: msg("An earlier try had gone through. Reload the page to see it."),
};

export function messageOf(error: unknown): string {
  if (!(error instanceof RolecallError)) return t("Something went wrong. Reload the page, then try again.");
  const { code, status, message, details } = error;
  if (code === "forbidden" && details?.permission && !details.reason)
    return t("Your role does not allow this any more.");
  if (code === "internal_error") return sentences(fromServer(message), t("(Request {id})", { id: error.requestId }));
  const problems = fieldProblems(error);
  if (problems.length > 0) return sentences(...problems.map(({ alone }) => alone));
  if (code === "sign_in_failed" && details?.cause) {
    const cause = refusalInWords(`${details.cause}`, status);
    return sentences(cause, t("Tell whoever set up this way of signing in, since only they can mend it."));
  }
  const plain = PLAIN[code];
  if (plain) return t(plain, { product: product.name });
  // With no status it is the page's own, and in the person's language already.
  if (status === 0) return message;
  return refusalInWords(message, status);
}

/** For the owner's test of single sign-on, whose reader is the one who can mend it. */
export function keepAdvice(error: unknown): never {
  if (!hasCode(error, "sign_in_failed")) throw error;
  const { status, code, message, details } = error;
  throw new RolecallError(status, { code, message, details: { ...details, cause: undefined } });
}

export interface FieldProblem {
  field: string;
  /** To stand under the field. */
  message: string;
  /** For a screen that does not have the field. */
  alone: string;
}

const NOUNS: Record<string, Message> = {
  body: msg("What was sent"),
  q: msg("Search"),
  reassign_to: msg("New role"),
  user_id: msg("Member"),
  user_prompt: msg("Message"),
};

/** A problem with `scopes.2` is one with the `scopes` field. */
export function fieldProblems(error: unknown): FieldProblem[] {
  if (!hasCode(error, "validation_failed")) return [];
  return ((error.details?.fields ?? []) as FieldProblem[]).map((given) => {
    const field = given.field.replace(/\..*/, "");
    const english = problemInWords(given.message);
    const message = refusalInWords(asSentence(english), "field");
    const noun = `${Object.hasOwn(NOUNS, field) ? NOUNS[field]?.source : humanize(field.replace(/(?<!client)_id$/, ""))}`;
    const lacksSubject = /^(must|is|cannot|makes|leaves|does|goes|changes|ended)\b/.test(english);
    const isNamed = lacksSubject && (isInCatalogue(noun) || locale().startsWith("en"));
    return { field, message, alone: isNamed ? t("{field}: {problem}", { field: t(noun), problem: message }) : message };
  });
}
