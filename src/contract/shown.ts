/** Marks English that the API sends as it is and the screens translate, so that the catalogues have it. */
export function msg(english: string): string {
  return english;
}
