/** A list is a set here, and a text area changes line ends by itself. */
function comparable(value: unknown): string {
  if (typeof value === "string") return JSON.stringify(value.replace(/\r\n?/g, "\n"));
  return JSON.stringify(Array.isArray(value) ? value.toSorted() : value);
}

/** Sends only the fields that differ from what the form was drawn from, so that it undoes nobody else's change. */
export async function saveEdits<Fields extends object>(
  shown: { id: string },
  fields: Fields,
  update: (input: Partial<Fields> & { id: string }) => Promise<unknown>,
): Promise<void> {
  const edits = Object.entries(fields).filter(
    ([name, value]) => value !== undefined && comparable(value) !== comparable(Reflect.get(shown, name)),
  );
  if (edits.length > 0) await update({ ...(Object.fromEntries(edits) as Partial<Fields>), id: shown.id });
}
