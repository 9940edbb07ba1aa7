import type { Route } from "../../../access/requests/route.ts";
import { profileRoutes } from "./profile.ts";
import { sessionRoutes } from "./session-routes.ts";
import { signInRoutes } from "./sign-in.ts";

export const accountRoutes: Route[] = [...signInRoutes, ...sessionRoutes, ...profileRoutes];
