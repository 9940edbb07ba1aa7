import { beforeAll, expect, test } from "vitest";
import { createClient } from "../../src/client/index.ts";
import { invite, makeConnection, makeToken, must, newEmail, signIn, times, workspace } from "../support/callers.ts";
import { addDomain, verifyDomain } from "../support/enterprise.ts";
import { OPERATIONS } from "../support/operations.ts";
import { completion, useServer } from "../support/outside.ts";
import { addPasskey } from "../support/passkeys.ts";
import { link } from "../support/providers.ts";
import { useService } from "../support/service.ts";
import { buildWorld, sendSample, WORLD_SETTINGS } from "../support/world.ts";

const outside = await useServer(() => [200, completion("Hi")]);
const service = useService(WORLD_SETTINGS);
let world;
beforeAll(async () => {
  world = await buildWorld(service, outside);
  const more = ["workspaces", "apiKeys", "webhooks", "agents", "prompts", "credentials", "scimTokens", "joinLinks"].map(
    (kind) => `${kind}.create`,
  );
  for (const route of [...more, "agents.execute", "webhooks.test", "adminWebhooks.create", "adminWebhooks.test"])
    await times(2, () => must(sendSample(world, route)));
  for (const { owner } of await times(2, () => workspace(service))) await invite(owner, "user", world.invitee.email);
  for (const { id } of await times(2, () => must(sendSample(world, "workspaces.create"))))
    await must(world.owner.delete(`/workspaces/${id}`));
  await times(2, () => signIn(world.owner));
  await Promise.all([
    addDomain(world.owner),
    times(2, () => makeToken(world.user)),
    times(2, () => makeConnection(world.user)),
    times(2, () => verifyDomain(world.other.owner)),
    times(2, () => addPasskey(world.user, { verifies: false })),
    times(2, () => link(world.user)),
  ]);
  await service.idle();
  // Rows that were made in the same millisecond must not be skipped or repeated either.
  for (const table of ["invitations", "api_keys", "resources", "sessions"])
    await service.sql(`update ${table} set created_at = 5`);
  await service.sql("update members set joined_at = 5");
});

const LISTS = OPERATIONS.filter(({ parameters }) => parameters.some(({ name }) => name === "page")).map(
  ({ operationId }) => operationId,
);

test.each(LISTS)("%s gives the same items by cursor as by page", async (route) => {
  const byPage = await must(sendSample(world, route, { search: "?limit=100" }));
  const byCursor = [];
  for (let cursor = ""; cursor !== null; ) {
    const { data, meta } = await sendSample(world, route, { search: `?limit=2&cursor=${cursor}` });
    byCursor.push(...data);
    cursor = meta.next_cursor;
  }
  // A domain is one workspace's, so there is never a second to join.
  expect([byPage.length > (route === "joinable.list" ? 0 : 2), byCursor]).toEqual([true, byPage]);
  expect((await sendSample(world, route, { search: "?cursor=nonsense" })).error.message).toMatch(/^cursor/);
});

test("revoking each of 250 invitations as .all() gives them leaves none", { tags: "slow" }, async () => {
  await must(
    world.owner.post("/invitations/import", undefined, {
      raw: Array.from({ length: 248 }, () => newEmail()).join("\n"),
    }),
  );
  const client = createClient({ baseUrl: service.url, accessToken: world.owner.accessToken, workspaceId: world.id });
  let revoked = 0;
  for await (const { id } of client.invitations.list.all({ status: "pending" }))
    revoked += Number(Boolean(await client.invitations.revoke({ id })));
  expect([revoked, (await client.invitations.list({ status: "pending" })).meta.total]).toEqual([250, 0]);
});
