import * as z from "zod";
import { endpoint, needing } from "../endpoint.ts";
import * as f from "../fields.ts";
import { permissionName, resourceRoleName } from "../names.ts";
import { via } from "./access.ts";

const ifSeen = "Null for a caller who lacks `members:read`.";

export const subjectFields = {
  subject: f.text.describe("`user:ID`, `group:ID` or `everyone`."),
  name: f.maybeText.describe(`The person's or the group's. ${ifSeen}`),
  email: f.maybeText.describe(`The person's. ${ifSeen}`),
};

export const grant = z
  .object({
    resource: f.text,
    resource_name: f.maybeText,
    ...subjectFields,
    role: f.text,
    role_name: f.maybeText.describe("Null for a role that the configuration has dropped, which holds nothing."),
    expires_at: f.maybeTime,
    granted_by_id: f.maybeText.describe(`An account's or a service key's. ${ifSeen}`),
    created_at: f.time,
  })
  .meta({ id: "Grant" });

const grantHere = grant.extend({ inherited: z.boolean().describe("It is on a resource above this one.") });

const heldGrant = grant.extend({
  groups: z.array(f.text).describe("The ids of the groups through which it is held, up to its subject."),
});

const holder = z
  .object({ user_id: f.text, name: f.maybeText.describe(ifSeen), email: f.maybeText.describe(ifSeen), via })
  .meta({ id: "Holder" });

const shareable = z
  .object({
    resource: f.text,
    name: f.maybeText,
    grantable: z
      .array(z.object({ role: f.text, until: f.maybeTime.describe("The latest expiry that they can give it with.") }))
      .describe("The roles that the caller could give here."),
  })
  .meta({ id: "Shareable" });

export type Shareable = z.infer<typeof shareable>;
export type Grant = z.infer<typeof grant>;
export type Holder = z.infer<typeof holder>;

/** For a list whose total would cost too much. A page may be short, so read on until `next_cursor` is null. */
export const cursorQuery = f.pageQuery.omit({ page: true });

const setting = {
  method: "PUT",
  body: z.object({
    role: resourceRoleName,
    expires_at: f.maybeTime.optional().describe("It never expires when this is left out."),
  }),
  data: grant,
  effect: "narrows",
} as const;
const removing = { method: "DELETE", data: f.done, effect: "narrows" } as const;
const listing = { method: "GET", query: f.pageQuery, data: grantHere, list: "page" } as const;

export const grants = needing("resources", {
  resource: endpoint({
    method: "GET",
    path: "/resources/:type/:id",
    summary: "Read a resource that you may share, with the roles that you could give on it",
    access: "person",
    data: shareable,
  }),
  list: endpoint({
    ...listing,
    path: "/resources/:type/:id/grants",
    summary: "List the grants on a resource and above it, if you may share it",
    access: "person",
  }),
  set: endpoint({
    ...setting,
    path: "/resources/:type/:id/grants/:subject",
    summary: "Give a role on a resource that you may share, with no more than you hold there",
    access: "person",
  }),
  remove: endpoint({
    ...removing,
    path: "/resources/:type/:id/grants/:subject",
    summary: "Take a grant away, on a resource that you may share",
    access: "person",
  }),
  holders: endpoint({
    method: "GET",
    path: "/resources/:type/:id/members",
    summary: "List who holds a permission on a resource that you may share, and why",
    access: "person",
    query: cursorQuery.extend({ permission: permissionName }),
    data: holder,
    list: "cursor",
    meta: f.cursorMeta,
  }),
  ofMember: endpoint({
    method: "GET",
    path: "/members/:user_id/grants",
    summary: "List what is shared with a member: directly, through their groups, or with everyone",
    access: { permission: "workspace:access", orSelf: "user_id" },
    query: cursorQuery,
    data: heldGrant,
    list: "cursor",
    meta: f.cursorMeta,
  }),
  ofGroup: endpoint({
    method: "GET",
    path: "/groups/:id/grants",
    summary: "List what is shared with a group, or with one that it is in",
    access: { permission: "workspace:access" },
    query: cursorQuery,
    data: heldGrant,
    list: "cursor",
    meta: f.cursorMeta,
  }),
});

export const backendGrants = needing("resources", {
  grants: endpoint({
    ...listing,
    path: "/admin/workspaces/:id/resources/:type/:resource_id/grants",
    summary: "List the grants on a resource and above it",
    access: "service_key",
  }),
  setGrant: endpoint({
    ...setting,
    path: "/admin/workspaces/:id/resources/:type/:resource_id/grants/:subject",
    summary: "Give a role on a resource",
    access: "service_key",
  }),
  removeGrant: endpoint({
    ...removing,
    path: "/admin/workspaces/:id/resources/:type/:resource_id/grants/:subject",
    summary: "Take a grant away",
    access: "service_key",
  }),
});
