import { DEFAULT_ICON, DEFAULT_NAME } from "../../contract/brand.ts";
import type { Product } from "../../contract/product.ts";

// `rolecall start` and `rolecall deploy` write this into the page when there is a configuration.
const written = document.querySelector<HTMLMetaElement>("meta[name=product]")?.content;

export const product: Product = written
  ? JSON.parse(written)
  : { name: DEFAULT_NAME, icon: DEFAULT_ICON, switches: ["agents"], locales: ["en"], catalogues: [] };

/** The product's name as the start of a file's, as in `acme-invoices`. */
export const filePrefix =
  product.name
    .toLowerCase()
    .match(/[\p{L}\p{M}\p{N}]+/gu)
    ?.join("-") ?? "account";
