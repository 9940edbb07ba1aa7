/** Marks English that the API sends as it is and the screens translate, so that the catalogues have it. */
export function marked(english: string): string {
  return english;
}

/** "api_key.created" reads as "API key created". */
export function humanize(name: string): string {
  return name
    .replace(/[._]/g, " ")
    .replace(/\bmfa\b/, "two-factor")
    .replace(/\b(api|ip|url|id|xml)(?=s?\b)|^./g, (start) => start.toUpperCase());
}

/** The labels for the two halves of a permission such as `members:read`, or of an event such as `member.added`. */
export function halvesOf(name: string): string[] {
  return name.split(/[:.](.*)/, 2).map(humanize);
}
