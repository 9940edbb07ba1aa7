// npm run bench [-- crowd|relays|sharing|features|variants|busy|startup|import|export|guessing|capacity] [--quick] [--json]

import { parseArgs } from "node:util";
import type { Run } from "./arena.ts";
import { benchBusyCaller } from "./busy.ts";
import { benchCapacity } from "./capacity.ts";
import { benchCrowd, benchVariants } from "./crowd.ts";
import { benchExports } from "./exports.ts";
import { benchFeatures } from "./features.ts";
import { benchGuessing } from "./guessing.ts";
import { median } from "./load.ts";
import { benchImport } from "./moving.ts";
import { benchRelays } from "./relays.ts";
import { benchSharing } from "./sharing.ts";
import { startupTimes } from "./startup.ts";

const { values: flags, positionals: parts } = parseArgs({
  allowPositionals: true,
  options: { quick: { type: "boolean", default: false }, json: { type: "boolean" } },
});
// With --json, standard output is the result alone.
const run: Run = { quick: flags.quick, say: flags.json ? console.error : console.log };
const wants = (part: string): boolean => parts.length === 0 || parts.includes(part);

const crowd = wants("crowd") ? await benchCrowd(run) : undefined;
const relays = wants("relays") ? await benchRelays(run) : undefined;
const sharing = wants("sharing") ? await benchSharing(run) : undefined;
const features = wants("features") ? await benchFeatures(run) : undefined;
const variants = wants("variants") ? await benchVariants(run) : undefined;
const busy = wants("busy") ? await benchBusyCaller(run) : undefined;
if (wants("startup") && !run.quick) run.say(`Start-up CPU: ${median(await startupTimes(7))} ms, the median of 7`);
const moves = wants("import") ? await benchImport(run) : undefined;
const downloads = wants("export") ? await benchExports(run) : undefined;
const guessing = wants("guessing") ? await benchGuessing(run) : undefined;
const capacity = wants("capacity") ? await benchCapacity(run) : undefined;
const results = { crowd, relays, sharing, features, variants, import: moves, export: downloads, guessing, capacity };
if (flags.json) console.log(JSON.stringify({ ...busy, ...results }));
