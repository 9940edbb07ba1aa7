import { type ClientErrorCode, RolecallError } from "../../client/index.ts";
import { product } from "./host.ts";
import { inPlainWords, problemAsSentence, problemInWords } from "./words.ts";

export function hasCode(error: unknown, ...codes: ClientErrorCode[]): error is RolecallError {
  return error instanceof RolecallError && codes.includes(error.code);
}

/** For the refusals whose own message speaks to a program's author. */
const plain = (): Partial<Record<ClientErrorCode, string>> => ({
  network_error: `${product.name} could not be reached. Check your connection, then try again.`,
  bad_response: `${product.name} did not answer as expected. Try again in a moment.`,
  not_a_member: "You are no longer a member of this workspace.",
  sponsor_required:
    "This way into the workspace has stopped, as whoever set it up can no longer let you in. Ask the workspace’s owner to take it over, on the Security page.",
  edit_conflict:
    "Someone has changed this since you opened it, so your edit was not saved. Close it and open it again.",
  not_found: "This no longer exists. Someone may have just deleted it.",
  seat_limit_reached: "This workspace has no free seat. One of its admins can free one, or pick a larger plan.",
  idempotency_key_reused: "An earlier try had gone through. Reload the page to see it.",
});

export function messageOf(error: unknown): string {
  if (!(error instanceof RolecallError)) return "Something went wrong. Reload the page, then try again.";
  if (error.code === "forbidden" && error.details?.permission && !error.details.reason)
    return "Your role does not allow this any more.";
  if (error.code === "internal_error") return `${error.message} (Request ${error.requestId})`;
  const problems = fieldProblems(error);
  if (problems.length > 0) return problems.map(({ field, message }) => problemAsSentence(field, message)).join(" ");
  if (error.code === "sign_in_failed" && error.details?.cause)
    return `${error.details.cause} Tell whoever set up this way of signing in, since only they can mend it.`;
  return plain()[error.code] ?? inPlainWords(error.message);
}

/** For the owner's test of single sign-on, whose reader is the one who can mend it. */
export function keepAdvice(error: unknown): never {
  if (!hasCode(error, "sign_in_failed")) throw error;
  const { status, code, message, details } = error;
  throw new RolecallError(status, { code, message, details: { ...details, cause: undefined } });
}

export interface FieldProblem {
  field: string;
  message: string;
}

/** A problem with `scopes.2` is one with the `scopes` field. */
export function fieldProblems(error: unknown): FieldProblem[] {
  if (!hasCode(error, "validation_failed")) return [];
  const fields = (error.details?.fields ?? []) as FieldProblem[];
  return fields.map(({ field, message }) => ({ field: field.replace(/\..*/, ""), message: problemInWords(message) }));
}
