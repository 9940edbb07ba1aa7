// How much each kind of thing adds to the database, with all that its route stores beside it.
import { randomUUID } from "node:crypto";
import { ensureBuilt } from "../scripts/build.ts";
import { databaseOf, launch, serviceWorker } from "../src/cli/local.ts";
import { migrate } from "../src/cli/migrate.ts";
import { newSecrets } from "../src/cli/secrets.ts";
import type { Invitation, SignedIn, Workspace } from "../src/client/index.ts";
import { newApiKey, SERVICE_KEY_PREFIX } from "../src/platform/crypto/api-keys.ts";
import { newId } from "../src/platform/crypto/tokens.ts";
import type { Run } from "./arena.ts";
import { any } from "./chance.ts";
import { FOREST_CONFIG } from "./forest.ts";
import { type Credential, call } from "./load.ts";
import { Seed } from "./population.ts";

const CONFIG = { ...FOREST_CONFIG, plans: [{ id: "team", name: "Team", seats: null }] };
/** A session keeps this. */
const BROWSER = "Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/140.0.0.0 Safari/537.36";

export async function benchCapacity({ quick, say }: Run): Promise<Record<string, number>> {
  await ensureBuilt();
  const count = quick ? 100 : 400;
  // With no lease, no change waits.
  const settings = { PUBLIC_URL: "https://team.example.com", ACCESS_LEASE_MS: "0", CONFIG: JSON.stringify(CONFIG) };
  const vars = { ...settings, ...newSecrets() };
  const miniflare = launch([{ ...serviceWorker(vars), ratelimits: {} }], { handleStructuredLogs() {} });
  try {
    await migrate(await databaseOf(miniflare));
    const [{ origin }, db] = [await miniflare.ready, await miniflare.getD1Database("DB")];
    const [seed, { value, hash, prefix }] = [new Seed({ miniflare, vars }), newApiKey(SERVICE_KEY_PREFIX)];
    seed.add("service_keys", { id: newId("key"), name: "backend", hash, prefix, read_only: 0, created_at: 1 });
    await seed.write();

    const bytes: Record<string, number> = {};
    const size = async (): Promise<number> => (await db.prepare("select 1").run()).meta.size_after;
    async function measure<Made>(name: string, make: (n: number) => Promise<Made>): Promise<Made[]> {
      const [before, made] = [await size(), [] as Made[]];
      for (let n = 0; n < count; n++) made.push(await make(n));
      bytes[name] = Math.round(((await size()) - before) / count);
      return made;
    }
    const send = async <Data>(headers: Credential, method: string, path: string, body: object): Promise<Data> =>
      (await call<{ data: Data }>({ origin, headers }, method, `/api/v1${path}`, body)).data;

    const people = await measure("account", (n) => {
      const person = { email: `${randomUUID().slice(0, 13)}@example.com`, name: `Person number ${n}` };
      return send<SignedIn>({ "user-agent": BROWSER }, "POST", "/auth/register", { ...person, password: randomUUID() });
    });
    const as = (n: number): Credential => ({ authorization: `Bearer ${any(people, n % count).access_token}` });
    const workspaces = await measure("workspace", (n) =>
      send<Workspace>(as(n), "POST", "/workspaces", { name: `Workspace number ${n}` }),
    );
    // Each owner invites the next, and shares a project with them.
    const owner = (n: number): Credential => ({ ...as(n), "x-workspace-id": any(workspaces, n).id });
    const invitee = (n: number): SignedIn["user"] => any(people, (n + 1) % count).user;
    await measure("invited_member", async (n) => {
      const { email } = invitee(n);
      const { accept_url } = await send<Invitation>(owner(n), "POST", "/invitations", { email, role: "user" });
      await send(as(n + 1), "POST", "/invitations/accept", { token: accept_url?.split("#")[1] });
    });
    const projects = await measure("resource", async (n) => {
      const path = `/resources/project/${randomUUID()}`;
      const name = `Project number ${n}`;
      await send({ "x-api-key": value }, "PUT", `/admin/workspaces/${any(workspaces, n).id}${path}`, { name });
      return path;
    });
    await measure("grant", (n) =>
      send(owner(n), "PUT", `${any(projects, n)}/grants/user:${invitee(n).id}`, { role: "viewer" }),
    );
    let held = people;
    async function refreshAll(name: string): Promise<void> {
      // As if the last refresh was a quarter of an hour ago.
      await db.prepare("update refresh_tokens set used_at = used_at - 900000").run();
      held = await measure(name, (n) =>
        send<SignedIn>({}, "POST", "/auth/refresh", { refresh_token: any(held, n).refresh_token }),
      );
    }
    const unused = await size();
    for (let round = 0; round < 7; round++) await refreshAll("further_refresh");
    bytes.session_in_use = Math.round(((await size()) - unused) / count);
    say(`Bytes of database for each, of ${count}\n    ${JSON.stringify(bytes)}`);
    return bytes;
  } finally {
    await miniflare.dispose();
  }
}
