// Readable shades of any accent, by WCAG's measure of contrast. Colours are #rgb or #rrggbb.

export const WHITE = "#ffffff";
export const BLACK = "#000000";
export const DEFAULT_ACCENT = "#3e63dd";

function channels(colour: string): number[] {
  const digits = colour.length === 4 ? colour.replace(/\w/g, "$&$&") : colour;
  return [1, 3, 5].map((at) => Number.parseInt(digits.slice(at, at + 2), 16));
}

function luminance(colour: string): number {
  const [red = 0, green = 0, blue = 0] = channels(colour)
    .map((value) => value / 255)
    .map((value) => (value <= 0.04045 ? value / 12.92 : ((value + 0.055) / 1.055) ** 2.4));
  return 0.2126 * red + 0.7152 * green + 0.0722 * blue;
}

export function contrast(one: string, other: string): number {
  const levels = [luminance(one) + 0.05, luminance(other) + 0.05];
  return Math.max(...levels) / Math.min(...levels);
}

/** The colour that lies `share` of the way from one to another. */
export function mix(from: string, to: string, share: number): string {
  const target = channels(to);
  const mixed = channels(from).map((value, n) => Math.round(value + ((target[n] ?? 0) - value) * share));
  return `#${mixed.map((value) => value.toString(16).padStart(2, "0")).join("")}`;
}

/** White where that is readable. Where it is not, black always is. */
export function textOn(background: string): string {
  return contrast(WHITE, background) >= 4.5 ? WHITE : BLACK;
}

/** The colour, darkened or lightened no more than it takes to have this contrast with the background. */
export function standingOut(colour: string, background: string, ratio: number): string {
  const limit = textOn(background);
  for (let percent = 0; percent < 100; percent++) {
    const shade = mix(colour, limit, percent / 100);
    if (contrast(shade, background) >= ratio) return shade;
  }
  return limit;
}

/** A button is the accent itself, unless that would vanish into the page. */
export function buttonColours(accent: string, page = WHITE): { fill: string; text: string } {
  const fill = standingOut(accent, page, textOn(page) === WHITE ? 2.5 : 1.3);
  return { fill, text: textOn(fill) };
}
