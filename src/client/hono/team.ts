export { teamProxy } from "../server/proxy.ts";
