// The product's default name, and where its files are among the dashboard's.
export const DEFAULT_NAME = "Rolecall";
export const DEFAULT_ICON = "/favicon.svg";
/** Always a PNG, as many mail clients show no SVG or WebP. Its address stays, so that mail already sent keeps it. */
export const MAIL_LOGO = "/brand/mail-logo.png";

/** Where any page can read the `Product`. */
export const PRODUCT_PATH = "/product.json";

export function cataloguePath(locale: string): string {
  return `/locales/${locale}.json`;
}
