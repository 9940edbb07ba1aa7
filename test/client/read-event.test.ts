import { expect, test } from "vitest";
import { readEvent } from "../../src/client/backend.ts";

const headers = { "webhook-id": "evt_1", "webhook-timestamp": "1", "webhook-signature": "v1,a" };

function read(body, verifyEvent) {
  const request = new Request("https://app.example.com/api/events", { method: "POST", headers, body, duplex: "half" });
  return readEvent(request, { app: "web", service: { verifyEvent } });
}

test("an event is given only if Rolecall says that it signed those very words", async () => {
  const signed = '{"type":"workspace.purged","name":"Zoë"}';
  const verify = async ({ app, id, body }) => app === "web" && id === "evt_1" && body === signed;
  expect(await read(signed, verify)).toEqual(JSON.parse(signed));
  expect(await read(`${signed} `, verify)).toBeUndefined();
});

test("a body that never ends is given up", async () => {
  const endless = new ReadableStream({ pull: (controller) => controller.enqueue(new Uint8Array(65_536)) });
  expect(await read(endless, async () => true)).toBeUndefined();
});
