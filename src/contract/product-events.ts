// The events that a product declares, such as `invoice.approved`, and what keeps them apart from Rolecall's own.
import type { AppEvent } from "./register.ts";

/** Never add to this: products own every other prefix. An action that fits none of the rest goes under `rolecall.` */
export const RESERVED_PREFIXES = [
  ...["access", "agent", "api_key", "billing", "connection", "credential", "domain", "grant", "group", "invitation"],
  ...["join_link", "member", "ownership", "plan", "prompt", "resource", "role", "role_mappings", "rolecall"],
  ...["scim_token", "service", "service_key", "session", "sponsorship", "sso", "support", "support_access", "usage"],
  ...["user", "webhook", "workspace"],
] as const;

export type ReservedName = `${(typeof RESERVED_PREFIXES)[number]}.${string}`;

export const EVENT_NAME = /^[a-z][a-z0-9_]{0,39}\.[a-z][a-z0-9_.]{0,58}$/;
export const MAX_DECLARED_EVENTS = 200;

/** Its braces hold `target`, or a side of a change such as `status.to`. */
export const SENTENCE = /^(?:[^{}]|\{(?:target|\w+\.(?:from|to))\})*$/;

export function isReserved(name: string): boolean {
  return RESERVED_PREFIXES.some((prefix) => name.startsWith(`${prefix}.`));
}

export function declaredEvents({ events = {} }: { events?: object }): AppEvent[] {
  return Object.keys(events) as AppEvent[];
}
