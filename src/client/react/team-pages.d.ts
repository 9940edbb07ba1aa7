// The build makes this module of src/dashboard/embedded/mount.tsx.
import type { Mount } from "./team-mount.ts";

export const mount: Mount;
