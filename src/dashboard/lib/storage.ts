export interface Slot {
  key: string;
  read(): string | null;
  write(value: string | null): void;
}

/** A place for a hint that is no secret. A browser may refuse storage, and the dashboard then goes without. */
export function slot(name: string, area: "localStorage" | "sessionStorage" = "localStorage"): Slot {
  const key = `rolecall.${name}`;
  function attempt(use: (storage: Storage) => unknown): string | null {
    try {
      const result = use(window[area]);
      return typeof result === "string" ? result : null;
    } catch {
      return null;
    }
  }
  return {
    key,
    read: () => attempt((storage) => storage.getItem(key)),
    write(value) {
      attempt((storage) => (value === null ? storage.removeItem(key) : storage.setItem(key, value)));
    },
  };
}

/** After this long an app has stopped waiting. */
const KEEP_FOR_MS = 30 * 60_000;

/** For what an app asked, while the person signs up or resets their password on another page. */
function requestSlot(name: string): Omit<Slot, "key"> {
  const { read, write } = slot(name, "sessionStorage");
  return {
    read() {
      const [, at, value = null] = /^(\d+) (.*)$/.exec(read() ?? "") ?? [];
      return Date.now() - Number(at) < KEEP_FOR_MS ? value : null;
    },
    write: (value) => write(value && `${Date.now()} ${value}`),
  };
}

/** Empties the tab's slots whose names start so. */
export function clearSlots(prefix: string): void {
  try {
    for (const key of Object.keys(sessionStorage))
      if (key.startsWith(`rolecall.${prefix}`)) sessionStorage.removeItem(key);
  } catch {
    // Refused storage holds nothing.
  }
}

/** Written when a verification link has been opened, for a tab that waits on that. */
export const linkOpenedAt = slot("link-opened");

export const lastWorkspace = slot("workspace");

/** The query of an app's request to sign in. */
export const keptRequest = requestSlot("request");

/** The address of a consent page. */
export const keptConsent = requestSlot("consent");
