// The processes that the tests' services run in.
import { launch } from "../../src/cli/local.ts";
import { TRACE_LINE } from "../mutation/trace.ts";
import { send } from "./http.ts";

/** How many services one workerd serves in turn, each with a D1, a KV and a rate limiter that nothing has used. */
const SLOTS = 16;
const spare = [];

/** Calls one of the probe's controls, in the Worker at `host` or else in the first. */
export async function control(workerd, name, argument = null, host = undefined) {
  const response = await send(`${workerd.originFor(host)}/__probe/${name}`, {
    method: "POST",
    body: JSON.stringify(argument),
  });
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

/** `originFor("NAME.test")` reaches the Worker of that name, and `originFor()` the first. */
export async function startWorkerd(workers, resourcePersistencePath, log) {
  // Miniflare's front Worker costs as much as a small request, so each Worker gets a port of its own.
  const withPorts = workers.map((worker) => ({ ...worker, unsafeDirectSockets: [{ host: "127.0.0.1", port: 0 }] }));
  const handleStructuredLogs = ({ message }) => (message.match(TRACE_LINE) ? console.log(message) : log(message));
  const miniflare = launch(withPorts, { handleStructuredLogs, resourcePersistencePath });
  const url = (await miniflare.ready).origin;
  const origins = new Map();
  for (const { name } of workers) origins.set(`${name}.test`, (await miniflare.unsafeGetDirectURL(name)).origin);
  const originFor = (host = `${workers[0].name}.test`) => origins.get(host);
  return { miniflare, url, originFor, stop: () => miniflare.dispose() };
}

function slotted(bindings, forSlot) {
  return Object.fromEntries(
    Object.entries(bindings).flatMap(([name, value]) =>
      Array.from({ length: SLOTS }, (_, slot) => [`${name}_${slot}`, forSlot(value, slot)]),
    ),
  );
}

async function startLender([service, mailbox], directory) {
  const lender = { used: 0, log() {} };
  const numbered = (id, slot) => `${id}${slot}`;
  const limiter = (limit, slot) => ({ ...limit, namespace_id: numbered(limit.namespace_id, slot) });
  const bindings = {
    d1Databases: { ...slotted(service.d1Databases, numbered), ...mailbox.d1Databases },
    kvNamespaces: slotted(service.kvNamespaces, numbered),
    ratelimits: slotted(service.ratelimits, limiter),
    serviceBindings: { ...service.serviceBindings, GATE: (request) => lender.gate(request) },
  };
  const workerd = await startWorkerd([{ ...service, ...bindings }, mailbox], directory, (line) => lender.log(line));
  return Object.assign(lender, workerd);
}

/**
 * For a service that differs from the others only in its settings. Starting a workerd and warming it costs more than
 * most files' tests, so one that is done with serves the next. What is spare ends with the test process.
 */
export async function borrowWorkerd([service, mailbox], directory, log) {
  const lender = spare.pop() ?? (await startLender([service, mailbox], directory));
  Object.assign(lender, { log, gate: service.serviceBindings.GATE });
  await control(lender, "become", { vars: service.bindings, slot: lender.used++ });
  async function stop() {
    const isReusable = lender.used < SLOTS && (await control(lender, "isIdle").catch(() => false));
    if (isReusable) spare.push(lender);
    else await lender.stop();
  }
  return { url: lender.url, originFor: lender.originFor, stop };
}
