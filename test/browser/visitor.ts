import { readFileSync } from "node:fs";
import { PASSWORD } from "../support/callers.ts";

export const PATIENCE_MS = 20_000;

const REFUSAL = /^Failed to load resource: the server responded with a status of (\d+)/;

/** One browser profile, driven by what a person sees: roles, labels and text. */
export class Visitor {
  #errors = [];
  #expected = [];
  /** For each tab, the requests that are on their way. */
  #pending = new Map();

  constructor(context, origin) {
    this.context = context;
    this.origins = [origin];
    context.on("weberror", (error) => this.#errors.push(`Uncaught ${error.error().stack}`));
    context.on("console", (message) => {
      if (message.type() !== "error") return;
      const status = REFUSAL.exec(message.text())?.[1];
      const route = status && new URL(message.location().url).pathname.replace("/api/v1", "");
      this.#errors.push(status ? `${status} ${route}` : message.text());
    });
    context.on("request", (request) => {
      if (!this.origins.includes(new URL(request.url()).origin)) this.#errors.push(`Third party: ${request.url()}`);
    });
    context.on("page", (page) => this.#watch(page));
  }

  #watch(page) {
    const pending = new Set();
    let isLeaving = false;
    this.#pending.set(page, pending);
    page.on("request", (request) => {
      isLeaving ||= request.isNavigationRequest();
      pending.add(request);
    });
    for (const end of ["requestfinished", "requestfailed"]) page.on(end, (request) => pending.delete(request));
    // Nothing more is heard of what a document had asked for when it went.
    page.on("framenavigated", () => {
      if (isLeaving) pending.clear();
      isLeaving = false;
    });
    page.on("close", () => this.#pending.delete(page));
  }

  /**
   * Waits until the page has finished loading, and no tab has a request on its way. Do so before ending the person's
   * access, which would have such a request refused.
   */
  async settle() {
    const requests = () => [...this.#pending.values()].flatMap((each) => [...each].map((request) => request.url()));
    const deadline = Date.now() + PATIENCE_MS;
    for (;;) {
      const before = requests();
      // What an answer draws may ask for more, a frame later.
      await this.page.waitForFunction(
        () => new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(() => done(true)))),
      );
      const busy = await this.page.locator("[aria-busy=true]").count();
      const asked = [...before, ...requests()];
      if (busy + asked.length === 0) return;
      if (Date.now() > deadline) throw new Error(`Still loading: ${busy} parts of the page, and [${asked}].`);
    }
  }

  /** Allows Chromium's own console line for a refusal, named by status and route, as in "402 /invitations". */
  expectRefusals(...refusals) {
    this.#expected.push(...refusals);
  }

  surprises() {
    return this.#errors.filter((error) => !this.#expected.includes(error));
  }

  async newTab(path) {
    this.page = await this.context.newPage();
    await this.open(path);
    return this.page;
  }

  url = (path) => new URL(path, this.origins[0]).href;
  open = (path) => this.page.goto(this.url(path));

  role = (role, name) => this.page.getByRole(role, { name, exact: true });
  field = (label) => this.page.getByLabel(label, { exact: true }).and(this.page.locator("input, textarea, select"));
  row = (text) => this.page.getByRole("row").filter({ hasText: text });

  get dialog() {
    return this.page.getByRole("dialog");
  }

  press = (name) => this.role("button", name).click();
  follow = (name) => this.role("link", name).click();
  see = (text) => this.page.getByText(text).filter({ visible: true }).first().waitFor();
  seeHeading = (name) => this.role("heading", name).waitFor();

  async fill(fields) {
    for (const [label, value] of Object.entries(fields)) await this.field(label).fill(value);
  }

  async submit(fields, button) {
    await this.fill(fields);
    await this.press(button);
  }

  /** Picks from the menu of a row. */
  async choose(subject, item) {
    await this.page
      .getByRole("button", { name: `Actions for ${subject}` })
      .first()
      .click();
    await this.role("menuitem", item).click();
  }

  /** Presses a dialog's button once all has loaded, and waits for the dialog to have done its work and gone. */
  async confirm(name) {
    const button = this.dialog.getByRole("button", { name, exact: true });
    await button.waitFor();
    await this.settle();
    await button.click();
    await this.dialog.waitFor({ state: "detached" });
  }

  /** Presses a button that saves a file, and gives the file. */
  async download(button) {
    const [file] = await Promise.all([this.page.waitForEvent("download"), this.press(button)]);
    return { name: file.suggestedFilename(), text: readFileSync(await file.path(), "utf8") };
  }

  async signIn(email, password = PASSWORD) {
    await this.submit({ Email: email, Password: password }, "Sign in");
    await this.field("Password").waitFor({ state: "detached" });
  }

  async signOut() {
    await this.settle();
    await this.page.getByRole("button", { name: /^Your account/ }).click();
    await this.role("menuitem", "Sign out").click();
    await this.page.waitForURL(this.url("/sign-in"));
  }

  /** As when the person comes back to this tab. A page that is still reading would not read again. */
  async comeBack() {
    await this.settle();
    await this.page.evaluate(() => document.dispatchEvent(new Event("visibilitychange", { bubbles: true })));
  }

  clipboard = () => this.page.evaluate(() => navigator.clipboard.readText());
}
