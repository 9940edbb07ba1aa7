import { slot } from "./storage.ts";
import { createStore } from "./store.ts";

const saved = slot("appearance");
export const appearance = createStore(saved.read() ?? "system");

/** Keeps the class that Radix reads in step with the choice and with the system's setting. */
export function followAppearance(): void {
  const systemIsDark = matchMedia("(prefers-color-scheme: dark)");
  function apply(): void {
    const choice = appearance.get();
    const isDark = choice === "system" ? systemIsDark.matches : choice === "dark";
    document.documentElement.className = isDark ? "dark" : "light";
  }
  systemIsDark.addEventListener("change", apply);
  appearance.subscribe(() => {
    saved.write(appearance.get());
    apply();
  });
  apply();
}
