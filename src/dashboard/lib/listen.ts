/** Listens on the window. Gives a function that stops it. */
export function listen(type: string, listener: (event: Event) => void): () => void {
  addEventListener(type, listener);
  return () => removeEventListener(type, listener);
}

export function askBeforeLeaving(): () => void {
  return listen("beforeunload", (event) => event.preventDefault());
}
