// What `createAuth` hands to the proxy, which is in an entry of its own.
import type { Context } from "hono";
import type { Credentials } from "../../contract/rpc.ts";
import type { ServiceFetch } from "../app/service-fetch.ts";

/** One request's way to Rolecall. */
export interface Passage extends Pick<Credentials, "workspaceId" | "ip" | "cf"> {
  /** The app's path that stands for Rolecall's root. */
  root: string;
  /** The app's own. */
  origin: string;
  /** How long an answer may take to begin. */
  waitMs: number;
  serviceFetch: ServiceFetch;
  /** Over HTTP, what has Rolecall take this server's word for `ip`. */
  serviceKey: string | undefined;
  /** Uses the cookie's token, and once more with a new one if `use` gives undefined. Undefined when signed out. */
  withToken(use: (accessToken: string) => Promise<Response | undefined>): Promise<Response | undefined>;
}

export type TeamProxy = (c: Context, passage: Passage) => Promise<Response>;
