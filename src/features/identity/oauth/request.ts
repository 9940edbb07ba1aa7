import * as z from "zod";
import type { Incoming } from "../../../access/requests/incoming.ts";
import { findLocale, localesOf } from "../../../contract/locales.ts";

/** Fields that are judged one by one, because the way to refuse depends on which is wrong. */
export const anyFields = z.record(z.string(), z.string());
export type Fields = Partial<Record<string, string>>;

/** `ui_locales` as the dashboard is handed it: the one that is offered. OpenID Connect lets none be an error. */
export function uiLocale({ settings }: Incoming, { ui_locales: asked }: Fields): Fields {
  return { ui_locales: findLocale(localesOf(settings.config), asked?.split(" ") ?? []) };
}

/** Leaves the address's own query as it is written. */
export function withQuery(address: string, fields: Fields): string {
  const given = Object.entries(fields).filter((entry): entry is [string, string] => entry[1] !== undefined);
  return given.length === 0 ? address : `${address}${address.includes("?") ? "&" : "?"}${new URLSearchParams(given)}`;
}
