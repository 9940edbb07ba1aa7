// The dashboard's files with the product written into them, so that a page is right from its first byte.
import { cpSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { html } from "hono/html";
import type Sharp from "sharp";
import { accentStyles } from "../contract/accent.ts";
import { cataloguePath, DEFAULT_ICON, MAIL_LOGO, PRODUCT_PATH } from "../contract/brand.ts";
import { buttonColours, DEFAULT_ACCENT } from "../contract/colours.ts";
import { type Config, DEFAULT_CONFIG } from "../contract/config.ts";
import { KIT_WORDS_PATH } from "../contract/locales.ts";
import { describeProduct, isBranded } from "../contract/product.ts";
import { catalogueOf, kitWordsOf } from "./catalogues.ts";
import { messageOf, root, temporaryFolder, UsageError, wranglerConfig } from "./project.ts";

const ACCENT_STYLES = "/brand/accent.css";

/** Stands in for a logo: the name's first letter on the accent. */
function monogram({ name, accent = DEFAULT_ACCENT }: Config["product"]): string {
  const { fill, text } = buttonColours(accent);
  const [first] = new Intl.Segmenter().segment(name);
  return String(
    html`<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 32 32"><rect width="32" height="32" rx="8" fill="${fill}"/><text x="16" y="22.5" text-anchor="middle" font-family="system-ui,sans-serif" font-size="18" font-weight="600" fill="${text}">${first?.segment}</text></svg>`,
  );
}

/** At twice the height that mail shows it. Drawing it also proves that the file is an image. */
async function asPng(logo: Buffer): Promise<Buffer> {
  // Miniflare, whose version is pinned, brings sharp.
  const miniflare = createRequire(import.meta.url).resolve("miniflare");
  const sharp: typeof Sharp = createRequire(miniflare)("sharp");
  try {
    return await sharp(logo).autoOrient().resize(800, 80, { fit: "inside" }).png().toBuffer();
  } catch (error) {
    throw new UsageError(`product.logo: cannot be read as an image: ${messageOf(error)}`);
  }
}

function brandPage(page: string, config: Config): string {
  const product = describeProduct(config);
  const styles = config.product.accent && html`<link rel="stylesheet" href="${ACCENT_STYLES}">`;
  const head = html`<title>${product.name}</title>
    <link rel="icon" href="${product.icon}">
    <meta name="product" content="${JSON.stringify(product)}">${styles}`;
  // A function, so that a $ in the name is not taken for a pattern.
  return page.replace(/<title>.*?<\/title>\s*<link rel="icon"[^>]*>/, () => String(head));
}

/** Gives the folder to serve. For a configuration it is a copy, which lasts as long as this process. */
export async function brandedAssets(config: Config): Promise<string> {
  const built = join(root, wranglerConfig().assets.directory);
  if (config === DEFAULT_CONFIG) return built;
  const folder = temporaryFolder("assets");
  cpSync(built, folder, { recursive: true });
  for (const name of ["brand", "locales"]) mkdirSync(join(folder, name));
  const write = (path: string, content: string | Buffer): void => writeFileSync(join(folder, path), content);

  const product = describeProduct(config);
  const { logo, accent } = config.product;
  write("index.html", brandPage(readFileSync(join(built, "index.html"), "utf8"), config));
  write(PRODUCT_PATH, JSON.stringify(product));
  for (const locale of product.catalogues) write(cataloguePath(locale), JSON.stringify(catalogueOf(config, locale)));
  write(KIT_WORDS_PATH, JSON.stringify(kitWordsOf(config)));
  if (accent) write(ACCENT_STYLES, accentStyles(accent));
  if (isBranded(product)) write(DEFAULT_ICON, monogram(config.product));
  if (logo) {
    const image = readFileSync(logo);
    write(product.icon, image);
    write(MAIL_LOGO, await asPng(image));
  }
  return folder;
}
