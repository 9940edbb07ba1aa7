// The features that the configuration turns on. One that is off has no routes, and its events are not offered.

import type { Config } from "./config.ts";
import { BUILT_IN_FEATURES } from "./plans.ts";

const SWITCHES = {
  agents: ({ agents }: Config) => agents,
  resources: ({ resources = {} }: Config) => Object.keys(resources).length > 0,
  events: ({ events = {} }: Config) => Object.keys(events).length > 0,
  connected_apps: ({ connected_apps }: Config) => connected_apps !== undefined,
  dynamic_registration: ({ connected_apps }: Config) => connected_apps?.registration.includes("dynamic") ?? false,
  personal_tokens: ({ personal_tokens }: Config) => personal_tokens === true,
  /** Either of those two. */
  connections: ({ connected_apps, personal_tokens }: Config) => Boolean(connected_apps || personal_tokens),
  email_code: ({ email_code }: Config) => email_code === true,
  support_access: ({ support_access }: Config) => support_access === true,
  limits: ({ limits = {} }: Config) => Object.keys(limits).length > 0,
  /** The product has features or limits of its own. */
  entitlements: ({ features, limits, plans }: Config) =>
    Boolean(features || limits) || plans.some((plan) => plan.features.some((id) => !BUILT_IN_FEATURES.has(id))),
} satisfies Record<string, (config: Config) => boolean>;

export type Switch = keyof typeof SWITCHES;

/** By an audit action, or the part of one before its dot. */
const SWITCH_OF_ACTIONS: Partial<Record<string, Switch>> = {
  agent: "agents",
  prompt: "agents",
  credential: "agents",
  connection: "connections",
  resource: "resources",
  grant: "resources",
  support: "support_access",
  support_access: "support_access",
  usage: "limits",
  "plan.deal_changed": "entitlements",
  // A directory makes and changes groups with resources off too.
  "group.member_added": "resources",
  "group.member_removed": "resources",
};

/** What needs no switch is always on. */
export function isOn(config: Config, name: Switch | undefined): boolean {
  return name === undefined || SWITCHES[name](config);
}

export function switchesOn(config: Config): Switch[] {
  return (Object.keys(SWITCHES) as Switch[]).filter((name) => isOn(config, name));
}

/** Those of these audit actions or events that can happen while the switches `on` are. */
export function offeredActions<Action extends string>(actions: readonly Action[], on: readonly Switch[]): Action[] {
  return actions.filter((action) => {
    const name = SWITCH_OF_ACTIONS[action] ?? SWITCH_OF_ACTIONS[action.slice(0, action.indexOf("."))];
    return name === undefined || on.includes(name);
  });
}
