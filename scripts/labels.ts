// The API's own words that the screens show through `labelOf`. No call names them, so they are listed for the catalogues.
import { SERVICE_EVENTS } from "../src/contract/events.ts";
import { buildRoleTable } from "../src/contract/role-table.ts";
import { halvesOf, humanize } from "../src/contract/shown.ts";

const STATUSES = [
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

const NAMES = [...SERVICE_EVENTS, ...buildRoleTable([]).keys(), "workspace:access"];

export const LABELS = [...NAMES.flatMap(halvesOf), ...STATUSES.map(humanize)];
