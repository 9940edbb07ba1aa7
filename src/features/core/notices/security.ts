import type { Step, Writer } from "../../../access/writes/commit.ts";
import type { Words } from "../../../platform/language/words.ts";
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
