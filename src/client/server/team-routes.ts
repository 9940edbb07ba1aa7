// All that a page can do with the app's cookie. A test holds this list to what the team pages call.
import type { Api } from "../../contract/api/index.ts";
import { ROUTES } from "../routes.ts";

export const TEAM_ROUTES: { [Group in keyof Api]?: (keyof Api[Group])[] } = {
  access: ["permissions"],
  apiKeys: ["list", "create", "update", "revoke", "rotate"],
  audit: ["list"],
  billing: ["plans", "get", "setPlan"],
  dryRuns: ["updateRole", "deleteRole", "updateMember", "removeMember", "bulkMembers", "deleteGroup", "setPlan"],
  exports: ["accessReport"],
  grants: ["resource", "list", "set", "remove", "holders", "ofMember", "ofGroup"],
  groups: ["list", "create", "get", "update", "delete", "members", "addMember", "removeMember", "ofMember"],
  invitations: ["list", "create", "import", "update", "revoke", "resend"],
  joinLinks: ["list", "create", "revoke"],
  members: ["list", "get", "update", "bulk", "footprint", "remove"],
  resources: ["list"],
  roles: ["list", "create", "update", "delete"],
  stripe: ["prices", "checkout", "portal"],
  usage: ["get"],
  webhooks: ["list", "create", "get", "update", "delete", "rotate", "test", "deliveries", "redeliver"],
  why: ["explain"],
};

const lines = Object.entries(ROUTES).flatMap(([group, routes]) =>
  Object.entries(routes)
    .filter(([name]) => (TEAM_ROUTES as Record<string, string[]>)[group]?.includes(name))
    .map(([, [line]]) => line.replace(/:\w+/g, "[^/]+")),
);
const LISTED = new RegExp(`^(${lines.join("|")})$`);

/** A step up or aside, for any server on the way that decodes a parameter's slashes. */
const DOT_SEGMENT = /(\/|%2f|%5c)(\.|%2e){1,2}(\/|%2f|%5c|$)/i;

/** `path` is under the API's prefix, and encoded as it will be sent. */
export function isTeamRoute(method: string, path: string): boolean {
  return LISTED.test(`${method} ${path}`) && !DOT_SEGMENT.test(path);
}
