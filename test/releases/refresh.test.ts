// Release 0.2.0 knows nothing of families, so each token that it gives starts a new one.
import { expect, test } from "vitest";
import { must, register } from "../support/callers.ts";
import { useDirectory } from "../support/outside.ts";
import { useService, withWorkers } from "../support/service.ts";
import { releasedWorker } from "./code.ts";

const bundle = await releasedWorker("0.2.0", useDirectory());
const service = useService({}, withWorkers({ released: { bundle } }));
const [today, old] = [service.anonymous, service.anonymous.at("released")];
const refresh = (at, refresh_token) => at.post("/auth/refresh", { refresh_token });
const RELEASES = [...Array(6).fill(today), old, old, ...Array(7).fill(today)];

test.for([
  ["of an earlier family, whose row has gone", 0, today],
  ["that 0.2.0 gave and spent", 7, today],
  ["that 0.2.0 gave and spent, at 0.2.0", 7, old],
  ["of the last family, whose row has gone", 9, today],
  ["among the newest, at 0.2.0", 12, old],
])("a session refreshes at either release, and ends at the replay of a token %s", async ([, replayed, at]) => {
  const tokens = [(await register(service)).refreshToken];
  for (const release of RELEASES) {
    tokens.push((await must(refresh(release, tokens.at(-1)))).refresh_token);
    await service.sql("update refresh_tokens set used_at = used_at - 11000");
  }
  expect((await refresh(at, tokens[replayed])).status).toBe(401);
  expect((await refresh(today, tokens.at(-1))).status).toBe(401);
});
