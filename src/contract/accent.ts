// The dashboard is drawn in Radix's indigo scale. An accent takes the place of that scale, step for step.
import { BLACK, buttonColours, mix, standingOut, textOn, WHITE } from "./colours.ts";

/** `shaded` is the grey nearest to the text's own colour that text is ever set on. `tints` are steps 1 to 7. */
const THEMES = {
  light: { page: WHITE, shaded: "#e0e1e6", tints: [0.01, 0.04, 0.09, 0.14, 0.2, 0.3, 0.45] },
  dark: { page: "#18191b", shaded: "#2e3135", tints: [0.03, 0.07, 0.16, 0.24, 0.32, 0.42, 0.56] },
};

export function accentScale(accent: string, theme: keyof typeof THEMES): Record<string, string> {
  const { page, shaded, tints } = THEMES[theme];
  const { fill, text } = buttonColours(accent, page);
  // Focus rings and borders, which need 3:1.
  const line = standingOut(accent, shaded, 3);
  // So that tints of a very dark or very light accent are no stronger than any other's.
  const tint = standingOut(line, textOn(page), 3.5);
  const strongestGround = mix(shaded, tint, tints[4] ?? 0);
  const solids = {
    8: line,
    9: fill,
    // Under the pointer it moves away from its text, which only gains contrast.
    10: mix(fill, text === WHITE ? BLACK : WHITE, 0.14),
    11: standingOut(accent, strongestGround, 4.5),
    12: standingOut(accent, strongestGround, 8),
  };
  const translucent = (share: number): string =>
    `${tint}${Math.round(share * 255)
      .toString(16)
      .padStart(2, "0")}`;
  return Object.fromEntries([
    ...tints.flatMap((share, n) => [
      [`${n + 1}`, mix(page, tint, share)],
      [`a${n + 1}`, translucent(share)],
    ]),
    ...Object.entries(solids).flatMap(([step, colour]) => [
      [step, colour],
      [`a${step}`, colour],
    ]),
    ["surface", translucent(tints[1] ?? 0)],
    ["contrast", text],
    // Meters and switches have no text to make them out by.
    ["track", line],
  ]);
}

export function accentStyles(accent: string): string {
  const rule = (selector: string, theme: keyof typeof THEMES): string => {
    const lines = Object.entries(accentScale(accent, theme)).map(([step, colour]) => `  --indigo-${step}: ${colour};`);
    return `${selector} {\n${lines.join("\n")}\n}\n`;
  };
  return rule("html:root:not(.dark)", "light") + rule("html:root.dark", "dark");
}
