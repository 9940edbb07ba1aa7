// What a product passes. Its declarations need no package that the product lacks, as those of a catalogue would.

export const SECTIONS = [
  "members",
  "invitations",
  "groups",
  "roles",
  "sharing",
  "api-keys",
  "webhooks",
  "billing",
  "audit-log",
] as const;

export type TeamSection = (typeof SECTIONS)[number];

export interface Look {
  /** By default, whichever suits the colour behind it. */
  appearance?: "light" | "dark" | undefined;
  /** By default the person's own language, then the page's `lang`, then the browser's. A page has one at a time. */
  locale?: string | undefined;
}

export interface Routing {
  /** The page to show, such as `members/invitations`, if your router keeps it. An empty one is the first. */
  page?: string | undefined;
  /** Told of each move, with the new `page`. It may end in a query. */
  onNavigate?: ((page: string, options: { replace: boolean }) => void) | undefined;
  /** Your own address for a page, for a link that is opened in a new tab. By default, Rolecall's. */
  pageHref?: ((page: string) => string) | undefined;
}
