import assert from "node:assert/strict";
import { test } from "node:test";
import { Hono } from "hono";
import { createAuth } from "rolecall/hono";
import { createTestRolecall } from "rolecall/testing";
import config from "../rolecall.config.json" with { type: "json" };
import { mcp } from "../src/worker/mcp.ts";
import { noteRoutes } from "../src/worker/notes.ts";

const app = new Hono().route("/api", noteRoutes(createAuth({ app: "web", service: (c) => c.env.ROLECALL })));

// Rolecall's own decision on this configuration, with no server.
const rolecall = createTestRolecall(config);
const notebook = { list: () => [], add: (text) => ({ id: "1", text }), delete: () => true, remember() {} };
const env = { ROLECALL: rolecall.binding, NOTEBOOKS: { getByName: () => notebook } };

async function status({ headers }, method, path, body) {
  return (await app.request(`/api${path}`, { method, headers, body: JSON.stringify(body) }, env)).status;
}

test("an admin deletes a note, which is logged, and a user cannot", async () => {
  const admin = rolecall.member("admin");
  assert.equal(await status(rolecall.member("user"), "DELETE", "/notes/1"), 403);
  assert.equal(await status(admin, "DELETE", "/notes/1"), 200);
  assert.equal(rolecall.events.at(-1).actor.id, admin.id);
});

test("a guest writes only in the notebook that is shared with them", async () => {
  const guest = rolecall.member("guest", { grants: { "notebook:plans": "editor" } });
  assert.equal(await status(guest, "POST", "/notes?notebook=plans", { text: "Hello" }), 201);
  assert.equal(await status(guest, "POST", "/notes", { text: "Hello" }), 403);
});

test("a key does only what its scopes allow", async () => {
  const key = rolecall.key(["notes:read"]);
  assert.equal(await status(key, "GET", "/notes"), 200);
  assert.equal(await status(key, "POST", "/notes", { text: "Hello" }), 403);
});

test("printing needs the Team plan", async () => {
  assert.equal(await status(rolecall.member("user"), "GET", "/notes/print"), 402);
  assert.equal(await status(rolecall.workspace({ plan: "team" }).member("user"), "GET", "/notes/print"), 200);
});

test("an AI agent adds a note only with that scope", async () => {
  const audience = config.connected_apps.resources[0].url;
  const params = { name: "add_note", arguments: { text: "Hello" } };
  const body = JSON.stringify({ jsonrpc: "2.0", id: 1, method: "tools/call", params });
  const json = { "content-type": "application/json", accept: "application/json, text/event-stream" };
  function add(scopes) {
    const { headers } = rolecall.connection(rolecall.member("user"), scopes, { audience });
    return mcp.request(audience, { method: "POST", headers: { ...headers, ...json }, body }, env);
  }
  assert.match(await (await add(["notes:*"])).text(), /Hello/);
  assert.equal((await add(["notes:read"])).status, 403);
});
