import * as fc from "fast-check";
import { expect, test } from "vitest";
import { runImport } from "../../src/cli/import/run.ts";
import { readConfig } from "../../src/platform/config.ts";
import { readQuotas } from "../../src/platform/settings.ts";
import { csv, useFiles } from "../import/moving.ts";
import { serviceKey } from "../support/callers.ts";
import { LOCAL_DNS } from "../support/enterprise.ts";
import { configured } from "../support/invoicing.ts";
import { useService } from "../support/service.ts";
import { ACTS, histories, play } from "./humans/play.ts";
import { check, LONG, SHORT } from "./runs.ts";

const service = useService({
  ...LOCAL_DNS,
  ...configured({ email_code: true }),
  LOG_LEVEL: "error",
  ACCOUNT_RATE_LIMIT_PER_MINUTE: "100000000",
});
const save = useFiles();

/** `rolecall import`, in this process. */
function importRow(row) {
  const query = async (statements) =>
    (
      await service.control(
        "sql",
        statements.map((text) => [text]),
      )
    ).at(-1).results;
  const settings = { ...readQuotas(service.vars), config: readConfig(service.vars) };
  return runImport(query, { file: { path: save(csv([row])) }, settings, say() {}, progress() {} });
}

/** Gives the acts that succeeded, and the ways that let someone in. */
async function playHistories(runs, length) {
  const world = { service, backend: await serviceKey(service), tools: { importRow }, seen: new Set() };
  const property = fc.asyncProperty(histories, (history) => play(history, world));
  await check(property, runs, length, { endOnFailure: Boolean(process.env.MUTANT) });
  return world.seen;
}

test(
  "whoever was removed or deactivated holds nothing, and nobody holds more than a sponsor could give",
  SHORT,
  async () => {
    expect((await playHistories(5, SHORT)).size).toBeGreaterThan(Object.keys(ACTS).length / 2);
  },
);

test("it is so through every act and every way in, and each aided way brings someone back", LONG, async () => {
  const aided = ["invitation", "directory", "service key"];
  const ways = [...aided, "domain", "join link", "single sign-on", "import"].map((way) => `in by ${way}`);
  expect([...(await playHistories(40, LONG))]).toEqual(
    expect.arrayContaining([...Object.keys(ACTS), ...ways, ...aided.map((way) => `back by ${way}`)]),
  );
});
