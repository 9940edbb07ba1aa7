/** The Worker's bindings. Its settings are beside them, and are read through `readSettings`. */
export interface Env {
  DB: D1Database;
  INVITATIONS: KVNamespace;
  ADDRESS_LIMITER?: RateLimit;
  RELAYS?: DurableObjectNamespace;
  ASSETS?: { fetch(request: Request): Promise<Response> };
  EMAIL?: SendEmail;
}
