// For what wrangler has no command for: calls Cloudflare's API with wrangler's credentials.
import { UsageError, type WranglerConfig } from "./project.ts";
import { readWrangler } from "./wrangler.ts";

type Credentials = { type: "api_key"; key: string; email: string } | { type: "api_token" | "oauth"; token: string };

const TIMEOUT_MS = 30_000;
/** Asking wrangler takes a second, so calls in a row share its answer. Only briefly, since a login's token expires. */
const SHARED_FOR_MS = 10_000;
let recent: { headers: Record<string, string>; until: number } | undefined;

export async function authorization(config: WranglerConfig, { isFresh = false } = {}): Promise<Record<string, string>> {
  if (isFresh || !recent || recent.until < Date.now())
    recent = { headers: await askWrangler(config), until: Date.now() + SHARED_FOR_MS };
  return recent.headers;
}

async function askWrangler(config: WranglerConfig): Promise<Record<string, string>> {
  // No error is passed on from here: its text could hold the token.
  const given = await readWrangler(config, ["auth", "token", "--json"])
    .then((text) => JSON.parse(text) as Credentials)
    .catch(() => {
      throw new UsageError("wrangler gave no token");
    });
  return given.type === "api_key"
    ? { "x-auth-key": given.key, "x-auth-email": given.email }
    : { authorization: `Bearer ${given.token}` };
}

/** The accounts that wrangler may be using. */
async function accountIds(config: WranglerConfig): Promise<string[]> {
  const chosen = config.account_id ?? process.env.CLOUDFLARE_ACCOUNT_ID;
  if (typeof chosen === "string" && chosen !== "") return [chosen];
  const { accounts } = JSON.parse(await readWrangler(config, ["whoami", "--json"])) as { accounts: { id: string }[] };
  return accounts.map(({ id }) => id);
}

export function fetchApi(path: string, init: RequestInit): Promise<Response> {
  const api = process.env.CLOUDFLARE_API_BASE_URL ?? "https://api.cloudflare.com/client/v4";
  return fetch(api + path, { ...init, redirect: "error", signal: AbortSignal.timeout(TIMEOUT_MS) });
}

async function send<Result>(path: string, init: RequestInit): Promise<Result> {
  const response = await fetchApi(path, init);
  const body = (await response.json()) as { success?: boolean; result: Result; errors?: { message: string }[] };
  if (body.success) return body.result;
  throw new Error(`Cloudflare answered ${response.status}: ${body.errors?.[0]?.message ?? "no reason given"}`);
}

/** Below an account. */
export function databasePath(config: WranglerConfig): string {
  return `/d1/database/${config.d1_databases[0].database_id}`;
}

/** Several accounts may have a Worker of this name, but the database's id is in only one. */
export async function accountOf(config: WranglerConfig, headers: Record<string, string>): Promise<string> {
  const accounts = await accountIds(config);
  for (const account of accounts) {
    if (accounts.length === 1) return account;
    const database = `/accounts/${account}${databasePath(config)}`;
    if (await send(database, { headers }).catch(() => undefined)) return account;
  }
  throw new UsageError("no account of the login has the database");
}

/** `path` is below the account that has the configured database. */
export async function callAccount<Result>(
  config: WranglerConfig,
  method: string,
  path: string,
  body?: object,
): Promise<Result> {
  const headers = { "content-type": "application/json", ...(await authorization(config)) };
  return send(`/accounts/${await accountOf(config, headers)}${path}`, {
    method,
    headers,
    body: body && JSON.stringify(body),
  });
}
