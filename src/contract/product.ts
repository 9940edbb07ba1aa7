// How the product shows itself.
import type { App } from "./apps.ts";
import { DEFAULT_ICON, DEFAULT_NAME } from "./brand.ts";
import type { Config } from "./config.ts";
import type { ConfiguredClient } from "./connected-apps.ts";
import { isEnglish, lineageOf, localesOf } from "./locales.ts";
import { type Switch, switchesOn } from "./switches.ts";

/** What the dashboard's page is told. */
export interface Product {
  name: string;
  /** The address of the logo, or of the mark that stands in for one. */
  icon: string;
  support_email?: string;
  terms_url?: string;
  privacy_url?: string;
  /** The features that are turned on. */
  switches: Switch[];
  /** The languages offered. The first is the fallback. */
  locales: string[];
  /** Those that have a `Catalogue`, at `cataloguePath`. The rest are English as it is written. */
  catalogues: string[];
  /** The names of its own events. */
  events?: string[];
  /** Left out when there are none. */
  apps?: Pick<App, "id" | "name" | "url" | "sign_in_url" | "require_verified_email">[];
  /** The connected apps that the configuration lists. */
  clients?: Pick<ConfiguredClient, "id" | "name">[];
}

export function describeProduct(config: Config): Product {
  const { product, apps } = config;
  const { name, logo, support_email, terms_url, privacy_url } = product;
  const icon = logo ? `/brand/logo${logo.slice(logo.lastIndexOf(".")).toLowerCase()}` : DEFAULT_ICON;
  const listed = apps.map(({ id, name, url, sign_in_url, require_verified_email }) => ({
    id,
    name,
    url,
    sign_in_url,
    require_verified_email,
  }));
  const clients = config.connected_apps?.clients.map(({ id, name }) => ({ id, name }));
  const links = { support_email, terms_url, privacy_url };
  const offered = { switches: switchesOn(config), events: config.events && Object.keys(config.events) };
  const locales = localesOf(config);
  const catalogues = locales.filter((one) => !isEnglish(one) || lineageOf(one).some((key) => config.messages?.[key]));
  return { name, icon, ...links, ...offered, locales, catalogues, apps: apps.length > 0 ? listed : undefined, clients };
}

/** Whether it has a name or a logo of its own. */
export function isBranded({ name, icon }: Product): boolean {
  return name !== DEFAULT_NAME || icon !== DEFAULT_ICON;
}

/** For a sentence that sends someone to the operator. */
export function theOperator({ product }: Config): string {
  return product.support_email ? `the operator at ${product.support_email}` : "the operator";
}
