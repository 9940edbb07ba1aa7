// The build puts this in the place of `document.activeElement` in Radix, which does not look into shadow roots.
import { focused } from "../lib/focus.ts";

export const throughShadows = {
  get activeElement(): Element | null {
    return focused();
  },
};
