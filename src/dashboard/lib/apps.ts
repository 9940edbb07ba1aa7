import { personalSlot } from "./personal.ts";
import { product } from "./product.ts";
import { slot } from "./storage.ts";

const cameFrom = slot("app", "sessionStorage");
const query = new URLSearchParams(location.search);
const named = query.get("app") ?? query.get("client_id");
const back = slot("back", "sessionStorage");
if (named) {
  cameFrom.write(named);
  back.write(query.get("back"));
}

/** The app that this tab came from, or else the first. Undefined when the product has none. */
export const app = product.apps?.find(({ id }) => id === cameFrom.read()) ?? product.apps?.[0];

/** The page of the app that a link on its team pages was followed from, or else its first. */
export const appUrl = app && back.read()?.startsWith(`${new URL(app.url).origin}/`) ? `${back.read()}` : app?.url;

export const appName = app?.name ?? product.name;

/** Where a sign-in, a sign-up or a mailed link ends. */
export const HOME = app ? "/open-app" : "/";

/** The workspace to open the app in, when the person has just picked, joined or made one. */
export const chosenWorkspace = personalSlot("chosen");

/** Where someone goes who has just joined a workspace. */
export function enter(workspaceId: string): string {
  if (app) chosenWorkspace.write(workspaceId);
  return app ? HOME : `/w/${workspaceId}/members`;
}
