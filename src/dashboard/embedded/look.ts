// Light or dark, and the accent's shades: what the pages take from the product's page that CSS alone cannot work out.
import type { Drawing } from "../../client/react/team-mount.ts";
import { accentScale } from "../../contract/accent.ts";
import { contrast, DEFAULT_ACCENT } from "../../contract/colours.ts";

/** The faintest text of each theme, which must be readable on what is behind it. */
const FAINTEST = { light: "#60646c", dark: "#b0b4ba" };
const READABLE = 4.8;

function ancestorsOf(element: Element): Element[] {
  const parent = element.parentElement ?? (element.getRootNode() as Partial<ShadowRoot>).host;
  return parent ? [element, ...ancestorsOf(parent)] : [element];
}

/** Any CSS colour as #rrggbb. Undefined if it is none, or mostly shows through. */
function hexOf(probe: HTMLElement, colour: string): string | undefined {
  probe.style.color = "transparent";
  probe.style.color = `color-mix(in srgb, ${colour}, ${colour})`;
  const numbers = getComputedStyle(probe).color.match(/-?[\d.]+(e-?\d+)?/g) ?? [];
  const [red = 0, green = 0, blue = 0, alpha = 1] = numbers.map(Number);
  const byte = (share: number): number => Math.round(Math.min(Math.max(share, 0), 1) * 255);
  if (alpha < 0.5) return undefined;
  return `#${[red, green, blue].map((share) => byte(share).toString(16).padStart(2, "0")).join("")}`;
}

export function followLook(
  element: HTMLElement,
  root: HTMLElement,
  latest: () => Drawing,
): { update(): void; stop(): void } {
  // Beside the root, so that `Canvas` is the product's.
  const probe = Object.assign(document.createElement("span"), { hidden: true });
  root.after(probe);
  let shown = "";

  function backdrop(): string {
    for (const each of ancestorsOf(element)) {
      const colour = hexOf(probe, getComputedStyle(each).backgroundColor);
      if (colour) return colour;
    }
    return hexOf(probe, "Canvas") ?? "#ffffff";
  }

  function update(): void {
    const variable = (name: string): string | undefined =>
      hexOf(probe, getComputedStyle(element).getPropertyValue(`--rolecall-${name}`));
    const behind = backdrop();
    const panel = variable("background") ?? behind;
    const suits = contrast(FAINTEST.dark, panel) > contrast(FAINTEST.light, panel) ? "dark" : "light";
    const theme = latest().appearance ?? suits;
    const accent = variable("accent") ?? latest().accent ?? DEFAULT_ACCENT;
    root.className = `root ${theme}`;
    root.toggleAttribute("data-own-ground", contrast(FAINTEST[theme], behind) < READABLE);
    if (shown === theme + accent) return;
    shown = theme + accent;
    root.style.cssText = "";
    if (accent === DEFAULT_ACCENT) return;
    for (const [step, colour] of Object.entries(accentScale(accent, theme)))
      root.style.setProperty(`--indigo-${step}`, colour);
  }

  const stop = new AbortController();
  const { signal } = stop;
  const ancestors = ancestorsOf(element);
  const observer = new MutationObserver(update);
  for (const each of ancestors) observer.observe(each, { attributes: true });
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", update, { signal });
  // A theme may fade in.
  document.addEventListener("transitionend", ({ target }) => ancestors.includes(target as Element) && update(), {
    signal,
  });
  return {
    update,
    stop() {
      stop.abort();
      observer.disconnect();
      probe.remove();
    },
  };
}
