/** A template's `{{ name }}` or `{{ a.b }}`. The name is the first group. */
export const TEMPLATE_VARIABLE = /\{\{\s{0,20}([\p{L}\p{M}\p{N}_.-]{1,100})\s{0,20}\}\}/gu;
