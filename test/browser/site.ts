import { afterAll, afterEach, beforeAll, expect } from "vitest";
import { brandedAssets } from "../../src/cli/branded-assets.ts";
import { launch, localWorkers } from "../../src/cli/local.ts";
import { holdPort } from "../../src/cli/port.ts";
import { WORKER_ENTRY } from "../../src/cli/project.ts";
import { createClient } from "../../src/client/index.ts";
import { readConfig } from "../../src/platform/config.ts";
import { newEmail, PASSWORD } from "../support/callers.ts";
import { dns } from "../support/providers.ts";
import { Service } from "../support/service.ts";
import { sharedChromium } from "./chromium.ts";
import { borrowProfile } from "./profiles.ts";
import { PATIENCE_MS, Visitor } from "./visitor.ts";

/** Polls, and gives what `read` gave once that is something. */
export async function eventually(read) {
  let value;
  await expect.poll(async () => (value = await read()), { timeout: PATIENCE_MS }).toBeTruthy();
  return value;
}

const PASS_ON = `export default {
  fetch: (request, { SERVICE, MAILBOX }) => (request.url.includes("/dev/mailbox") ? MAILBOX : SERVICE).fetch(request),
}`;

/** Serves the assets as wrangler.toml says, and passes the rest on. So the service can be in a workerd that is warm. */
async function frontOf(service) {
  const [{ assets }] = localWorkers({}, undefined, await brandedAssets(readConfig(service.vars)));
  const at = (host) => ({ external: { address: new URL(service.originFor(host)).host, http: {} } });
  const serviceBindings = { SERVICE: at(), MAILBOX: at("mailbox.test") };
  return { name: "front", modules: true, script: PASS_ON, cacheAPI: false, assets, serviceBindings };
}

/** The Worker with its assets and mailbox, and a browser to visit it with. */
class Site {
  visits = [];

  async start(vars, options, host) {
    const { port, release } = await holdPort(0);
    this.url = `http://${host}:${port}`;
    this.service = await new Service({ PUBLIC_URL: this.url, ...vars }, options).start();
    this.front = launch([await frontOf(this.service)], { port, handleStructuredLogs: () => {} });
    [this.browser] = await Promise.all([sharedChromium(), this.front.ready]);
    release();
  }

  async stop() {
    await this.front?.dispose();
    await this.service?.stop();
  }

  sql = (...statement) => this.service.sql(...statement);

  /** Someone with a browser profile of their own: signed in if a person is given, and at `path`. */
  async visit(path, person) {
    const { context, giveBack } = await borrowProfile(this.url);
    context.setDefaultTimeout(PATIENCE_MS);
    const visitor = new Visitor(context, this.url);
    this.visits.push({ visitor, giveBack });
    await visitor.newTab(path);
    if (person) await visitor.signIn(person.email);
    return visitor;
  }

  /** The newest link to `page` that was mailed to an address. Mail follows the answer, so name any `earlier` one. */
  link(to, page = "invite", earlier) {
    return eventually(async () => {
      const headers = { accept: "application/json" };
      const { data } = await (await fetch(`${this.url}/dev/mailbox?to=${encodeURIComponent(to)}`, { headers })).json();
      const newest = data
        .map(({ text }) => new RegExp(`^${this.url}/${page}#\\S+$`, "m").exec(text)?.[0])
        .find(Boolean);
      return newest !== earlier && newest;
    });
  }

  async register(name, email = newEmail(name.split(" ")[0].toLowerCase())) {
    const api = createClient({ baseUrl: this.url });
    const { user } = await api.auth.register({ name, email, password: PASSWORD });
    return { ...user, api };
  }

  /** A workspace with its owner. `at("members")` is the address of one of its pages. */
  async workspace({ name = "Acme", plan = "pro", owner } = {}) {
    const person = owner ?? (await this.register("Ada Lovelace"));
    const { id } = await person.api.workspaces.create({ name });
    const api = person.api.inWorkspace(id);
    if (plan !== "free") await api.billing.setPlan({ plan });
    return { id, api, owner: { ...person, api }, at: (page) => `/w/${id}/${page}` };
  }

  async join(team, role, name, email = newEmail(role)) {
    await team.api.invitations.create({ email, role_id: role });
    const api = createClient({ baseUrl: this.url, workspaceId: team.id });
    const token = new URL(await this.link(email)).hash.slice(1);
    const { user } = await api.invitations.accept({ token, name, password: PASSWORD });
    return { ...user, api };
  }

  /** Needs `LOCAL_DNS`. Gives the domain's id. */
  async verifyDomain({ api }, domain) {
    const { id, txt_name, txt_value } = await api.domains.create({ domain });
    dns.set(txt_name, [txt_value]);
    await api.domains.verify({ id });
    return id;
  }

  async verifyAddress({ api, email }) {
    await api.auth.verifyEmail({ token: new URL(await this.link(email, "verify-email")).hash.slice(1) });
  }

  async makeSystemAdmin({ id }) {
    await this.sql("update users set system_role = 'admin' where id = ?", id);
  }
}

/**
 * One site for a `describe`. Every test in it fails on a console error or a refusal that it did not expect.
 * Passwords are cheap to hash, unless `asBuilt` asks for the very Worker that is in dist/.
 * The callers of test/support need `document`, against which they check each answer.
 */
export function useSite(vars = {}, { asBuilt = false, document = false, host = "127.0.0.1", workers } = {}) {
  const site = new Site();
  beforeAll(() =>
    site.start(vars, { document, ...(asBuilt ? { bundle: WORKER_ENTRY } : { isGuest: !workers, workers }) }, host),
  );
  afterEach(async () => {
    const visits = site.visits.splice(0);
    const surprises = visits.flatMap(({ visitor }) => visitor.surprises());
    await Promise.all(visits.map(({ visitor, giveBack }) => giveBack(visitor.origins)));
    expect(surprises).toEqual([]);
  });
  afterAll(() => site.stop());
  return site;
}
