import type { Translate } from "../../contract/messages.ts";
import type { Markup } from "../http/document.ts";

type Part = string | Markup | ((inner: Markup) => Markup);

export interface Words {
  locale: string;
  /** The product's name. */
  product: string;
  t: Translate;
  /** As HTML. `{name}` takes text or markup, and `<link>…</link>` a function of what is inside. */
  rich(message: string, parts: Record<string, Part>): Markup;
  /** For plain text that may be a key, such as the name of a configured role. */
  find(text: string): string | undefined;
  date(ms: number): string;
}
