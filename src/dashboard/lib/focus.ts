/** Also inside a shadow root, where the document knows only that root's host. */
export function focused(): Element | null {
  // Taken apart, since the team pages' build turns `document.activeElement` into a call of this.
  let { activeElement: element } = document;
  while (element?.shadowRoot?.activeElement) element = element.shadowRoot.activeElement;
  return element;
}
