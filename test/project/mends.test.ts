import { expect, test } from "vitest";
import { MENDS } from "../mutation/mends.ts";
import { edited } from "../mutation/mutants.ts";

test.each(Object.entries(MENDS))("the fault that %s can still be put back into the source", (_, edits) => {
  for (const [file] of edits) expect(edited(file, edits)).not.toBe(edited(file, []));
});
