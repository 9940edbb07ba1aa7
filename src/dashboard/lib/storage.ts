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

export const lastWorkspace = slot("workspace");
