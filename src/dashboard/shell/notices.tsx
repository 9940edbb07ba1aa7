// Few people ever see these, so they load when first shown.
import { deferred } from "../ui/deferred.tsx";

export const Requirement = deferred(async () => (await import("./shut-out.tsx")).Requirement);
export const NoAccess = deferred(async () => (await import("./shut-out.tsx")).NoAccess);
