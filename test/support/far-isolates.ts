import { setTimeout as sleep } from "node:timers/promises";
import { expect } from "vitest";
import { makeKey, team, times, workspace } from "./callers.ts";
import { CONNECTION_REVOCATIONS } from "./connection-revocations.ts";
import { DIRECTORY_REVOCATIONS } from "./directory-revocations.ts";
import { APP_REVOCATIONS, isAdmitted, REVOCATIONS, SSO_REVOCATIONS } from "./revocations.ts";
import { VIEWING_ENDINGS } from "./viewing-endings.ts";

const CHANGES = {
  ...REVOCATIONS,
  ...APP_REVOCATIONS,
  ...SSO_REVOCATIONS,
  ...DIRECTORY_REVOCATIONS,
  ...CONNECTION_REVOCATIONS,
  ...VIEWING_ENDINGS,
};
export const KINDS = Object.keys(CHANGES);

/** A Worker that is checking the caller, one that did and has fallen silent, and one in use that has never seen them. */
export const ISOLATES = {
  busy: { ACCESS_KEEP_ALIVE_MS: "1000" },
  idle: {},
  stranger: { ACCESS_KEEP_ALIVE_MS: "1000" },
};
export const NOBODY = { busy: false, idle: false, stranger: false };

export async function inEachIsolate(service, control, argument) {
  await Promise.all(Object.keys(ISOLATES).map((name) => service.control(control, argument, `${name}.test`)));
}

/** Makes a change at the first Worker, or `via` another. Says which isolates admitted a request sent after its answer. */
export async function admittedAfter(service, kind, { via, before, isProbed = true } = {}) {
  const acme = await team(service);
  const cast = { ...acme, service, key: await makeKey(acme.owner) };
  const bystander = (await workspace(service)).owner.at("stranger");
  const [caller, permission, change] = await CHANGES[kind](cast);
  if (isProbed) await inEachIsolate(service, "stick");
  const admits = (name) => isAdmitted(caller.at(name), permission);
  // Twice, since an isolate that learns of a writer that it does not know forgets what it has just read.
  for (const name of ["busy", "idle", "busy", "idle"]) expect(await admits(name)).toBe(true);

  let answered = false;
  const answer = Promise.withResolvers();
  const late = { ...NOBODY };
  const checking = times(2, async (n) => {
    for (let sent = 0, after = 0; after < 2 && sent < 5000; sent++) {
      const isAfter = answered;
      const admitted = await (n === 0 ? admits("busy") : isAdmitted(bystander));
      after += isAfter;
      if (n === 0) late.busy ||= isAfter && admitted;
      // Often enough to keep the lease, and at once when the answer comes.
      await Promise.race([answer.promise, sleep(25)]);
    }
  });
  // Every request of the cast goes to that Worker for as long as it takes.
  const at = async (host) => {
    const { request } = service;
    service.request = (method, path, options) =>
      request.call(service, method, path, { ...options, host: options.host ?? host });
    const pending = change();
    delete service.request;
    return pending;
  };
  if (before) await at(`${before}.test`);
  await at(via && `${via}.test`);
  answered = true;
  answer.resolve();
  [late.stranger, late.idle] = await Promise.all([admits("stranger"), admits("idle"), checking]);
  return late;
}
