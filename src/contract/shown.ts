/** Marks English that the API sends as it is and the screens translate, so that the catalogues have it. */
export function msg(english: string): string {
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

/** The statuses and ranks that screens show through `labelOf`. Only the build reads this. */
export const STATUSES = [
  "accepted",
  "active",
  "activity",
  "admin",
  "completed",
  "declined",
  "default",
  "delivered",
  "expired",
  "exposed",
  "failed",
  "from the directory",
  "full_members",
  "guest",
  "guests",
  "idle",
  "in the directory",
  "invalid",
  "invited",
  "limited",
  "off",
  "owner",
  "paused",
  "pending",
  "ready",
  "revoked",
  "running",
  "set by a former member",
  "skipped",
  "stopped",
  "suspended",
  "this device",
  "undelivered",
  "unverified",
  "used_up",
  "user",
  "verified",
  "you",
  "yours",
];
