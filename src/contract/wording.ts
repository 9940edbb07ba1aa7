// How the shipped translations and a product's own messages add up to one language.
import type { Config } from "./config.ts";
import { lineageOf } from "./locales.ts";
import { BUILT_IN_FEATURES } from "./plans.ts";
import { plainName } from "./resources.ts";
import { plainDescription } from "./role-table.ts";
import { halvesOf, humanize } from "./shown.ts";

/** By the English message. Both sides are in ICU syntax, but for a product's own names, which are plain text. */
export type Wording = Record<string, string>;

export const SHIPPED_LOCALES = ["de", "es", "fr", "ja"] as const;
export type ShippedLocale = (typeof SHIPPED_LOCALES)[number];

export function shippedFor(locale: string): ShippedLocale | undefined {
  return SHIPPED_LOCALES.find((shipped) => lineageOf(locale).includes(shipped));
}

/** The product's words for this locale, else for its base language, else the shipped ones, else its own English. */
export function wordingOf({ messages = {} }: Config, locale: string, shipped: Wording = {}): Map<string, string> {
  const layers = [
    messages.en,
    shipped,
    ...lineageOf(locale)
      .map((wider) => messages[wider])
      .reverse(),
  ];
  // The command line has put each file's content in place of its path.
  return new Map(layers.flatMap((layer) => (typeof layer === "object" ? Object.entries(layer) : [])));
}

/** The text in a configuration that people read. Each is a message too. */
export function ownNames(config: Config): string[] {
  const { permissions, roles, resources = {}, features = {}, limits = {}, plans, events = {}, providers } = config;
  const orByKey = <Value extends { name?: string }>(table: Record<string, Value>): Value[] =>
    Object.entries(table).map(([id, value]) => ({ ...value, name: value.name ?? plainName(id) }));
  const types = orByKey(resources);
  const named: { name?: string; description?: string }[] = [
    ...[roles, features, limits, providers].flatMap((table) => Object.values(table)),
    ...types,
    ...types.flatMap((type) => orByKey(type.roles)),
    ...plans,
    ...config.apps,
    ...(config.connected_apps?.resources ?? []),
    ...(config.connected_apps?.clients ?? []),
  ];
  const texts = [
    ...named.flatMap(({ name, description }) => [name, description]),
    ...Object.entries(permissions).flatMap(([permission, { description = plainDescription(permission) }]) => [
      description,
      ...halvesOf(permission),
    ]),
    ...Object.keys(events).flatMap((event) => [humanize(event), ...halvesOf(event)]),
    ...plans.flatMap((plan) => [
      plan.price,
      ...plan.features.filter((id) => !Object.hasOwn(features, id) && !BUILT_IN_FEATURES.has(id)),
    ]),
    ...Object.values(events).map(({ sentence }) => sentence),
  ];
  return [...new Set(texts.filter((text) => text !== undefined))];
}
