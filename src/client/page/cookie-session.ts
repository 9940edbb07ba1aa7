import type { Brand } from "../../contract/api/accounts.ts";
import type { Viewing } from "../../contract/api/support.ts";
import type { KitWords } from "../../contract/locales.ts";
import { PROXY_PATH } from "../app/service-fetch.ts";
import { signInFields } from "../app/sign-in-options.ts";
import type { Standing } from "../app/standing.ts";
import { send } from "../transport.ts";
import { type AppSession, sessionOf } from "./session.ts";

/** For a page whose own server has the routes of `rolecall/hono`. No token reaches its scripts. */
export function cookieSession({ basePath = "/auth" }: { basePath?: string } = {}): AppSession {
  async function call<Data = Standing | null>(path: string, body?: object): Promise<Data> {
    const init = body ? { method: "POST", body: JSON.stringify(body) } : {};
    return (await send((url, init) => fetch(url, init), basePath + path, init, 1)).data as Data;
  }
  return sessionOf({
    name: `rolecall ${basePath}`,
    baseUrl: basePath + PROXY_PATH,
    checksUrl: `${basePath}/checks`,
    read: (id) => call("/session", id === undefined ? undefined : { workspace_id: id }),
    async signIn(options) {
      const query = new URLSearchParams({ ...signInFields(options), return_to: options.returnTo ?? "" });
      location.assign(`${basePath}/sign-in?${query}`);
    },
    signOut: async () => void (await call("/sign-out", {})),
    view: (token, start) => call<Viewing>("/view", { token, start }),
    brand: () => call<Brand>("/brand"),
    words: () => call<KitWords | undefined>("/words").catch(() => undefined),
    send: (request) => fetch(request),
  });
}
