// Apart from oauth.ts, so that the package's declarations do not lead to oauth4webapi, which an app does not have.

/** Sends a request to a path of Rolecall's, over HTTP or a service binding. */
export type ServiceFetch = (path: string, init?: RequestInit) => Promise<Response>;

/** After `basePath`: where an app's server passes its page's requests on to Rolecall. */
export const PROXY_PATH = "/rolecall";
