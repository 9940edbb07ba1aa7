// The address that the pages' own router sees. It is in memory, and the product's router may mirror it.
import type { BaseLocationHook } from "wouter";
import type { Drawing } from "../../client/react/team-mount.ts";
import type { Routing, TeamSection } from "../../client/react/team-props.ts";
import { createStore, useStore } from "../lib/store.ts";
import { TEAM_PAGES } from "../team/pages.tsx";

export interface Navigation {
  useLocation: BaseLocationHook;
  useSearch(): string;
  hrefOf(to: string): string;
  /** Whether a path is of a page that this component shows. */
  shows(to: string): boolean;
  /** Moves to the `page` that the product gave, if that is a new one. */
  follow(): void;
  /** Listens for such a move. */
  onFollow(listener: () => void): () => void;
}

const pathOf = (to: string): string => to.replace(/\?.*/s, "");

/** Stripe has sent the browser back to the product's page. The first component that has billing takes it from there. */
let isBackFromCheckout = new URLSearchParams(location.search).get("checkout") === "done";

export function createNavigation(latest: () => Drawing): Navigation {
  const base = `/w/${latest().workspace.id}/`;
  function routing(): Routing & { sections: readonly TeamSection[] } {
    const { view } = latest();
    return "sections" in view ? view : { sections: [] };
  }
  const given = (): string | undefined => routing().page?.replace(/^\/+/, "");
  let followed = given();
  /** The path of a move that the product was told of, and may hand back without its query. */
  let told: string | undefined;
  const page = createStore(followed ?? "");
  const follows = createStore(0);

  if (isBackFromCheckout && routing().sections.includes("billing")) {
    page.set("billing?checkout=done");
    // Not at once, as React's strict mode mounts twice.
    setTimeout(() => (isBackFromCheckout = false));
  }

  function shows(to: string): boolean {
    const patterns = routing().sections.flatMap((name) => TEAM_PAGES[name].map(({ path }) => path));
    const path = pathOf(to).slice(base.length);
    return to.startsWith(base) && patterns.some((each) => RegExp(`^${each.replace(":item", "[^/]+")}$`).test(path));
  }

  /** Rolecall's own page, with the way back to this one. */
  function elsewhere(to: string): string {
    const account = new URL(latest().accountUrl);
    const url = new URL(account.origin + to);
    for (const [name, value] of account.searchParams) url.searchParams.set(name, value);
    url.searchParams.set("back", location.href.replace(/#.*/s, ""));
    return url.href;
  }

  function navigate(to: string, options?: { replace?: boolean }): void {
    if (shows(to)) move(to.slice(base.length), options?.replace === true);
    // Where the dashboard sends someone who has left the workspace.
    else if (to === "/") void latest().session.reload();
    else location.assign(elsewhere(to));
  }

  function move(next: string, replace: boolean): void {
    if (next === page.get()) return;
    told = pathOf(next);
    page.set(next);
    routing().onNavigate?.(next, { replace });
  }

  return {
    useLocation: () => [base + pathOf(useStore(page)), navigate],
    useSearch: () => /\?(.*)/s.exec(useStore(page))?.[1] ?? "",
    hrefOf: (to) => (shows(to) && routing().pageHref?.(to.slice(base.length))) || elsewhere(to),
    shows,
    follow() {
      if (given() === followed) return;
      followed = given();
      const isEcho = followed === told || followed === page.get();
      told = undefined;
      if (isEcho || followed === undefined) return;
      page.set(followed);
      follows.set(follows.get() + 1);
    },
    onFollow: follows.subscribe,
  };
}
