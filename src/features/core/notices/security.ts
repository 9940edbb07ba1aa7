import type { Writer } from "../../../access/requests/route.ts";
import type { Step } from "../../../access/writes/steps.ts";
import type { Words } from "../../../platform/language/types.ts";
import { notify } from "./notify.ts";
import type { Kind } from "./security-letters.ts";

/** Tells someone that the way into their account has changed. `more` is a further sentence. */
export async function securityNotice(
  call: Writer,
  to: string,
  kind: Kind,
  more?: (words: Words) => string,
): Promise<Step[]> {
  const { securityLetter } = await import("./security-letters.ts");
  return notify(call, [to], (words) => securityLetter(words, kind, call.settings.config, more?.(words)));
}
