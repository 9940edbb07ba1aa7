// A product's page as the host of the team pages. Its address, history and title stay its own.
import { createClient } from "../../client/index.ts";
import type { Drawing } from "../../client/react/team-mount.ts";
import type { Host } from "../lib/host.ts";
import { askBeforeLeaving } from "../lib/listen.ts";
import { slot } from "../lib/storage.ts";
import { fetchOnce } from "../lib/tries.ts";
import type { Navigation } from "./navigation.ts";
import type { Surface } from "./surface.ts";

export function hostFor({ session, userId, isViewing }: Drawing, surface: Surface, navigation: Navigation): Host {
  const { api } = session;
  const kept = new Map<string, unknown>();
  let isHeld = false;
  return {
    client: createClient({ baseUrl: api.baseUrl, fetch: (url, init) => fetchOnce(url, init, api.fetch) }),
    isViewing,
    headings: ["h2", "h3"],
    Title: () => null,
    overlay: surface.overlay,
    focusPage: () => (surface.dialog() ?? surface.page).focus({ preventScroll: true }),
    shows: navigation.shows,
    kept: {
      read: (path, name) => kept.get(`${path} ${name}`),
      write: (path, name, value) => void kept.set(`${path} ${name}`, value),
    },
    hold() {
      const stopAsking = askBeforeLeaving();
      isHeld = true;
      return () => {
        isHeld = false;
        stopAsking();
      };
    },
    onBack: (listener) => navigation.onFollow(() => isHeld || listener()),
    onNewStanding: () => void session.reload(),
    reload: () => location.reload(),
    leaveFor: (url) => location.assign(url),
    returnUrl: () => location.href,
    slot: (name) => slot(`team.${userId}.${name}`, "sessionStorage"),
  };
}
