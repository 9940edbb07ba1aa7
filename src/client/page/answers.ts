// What a page has asked about resources. Questions that are put together go in one call.
import { inParts } from "../checks.ts";

/** Gives a verdict for each check, in order. */
type Ask = (checks: unknown[]) => Promise<{ allowed: boolean }[]>;

interface Entry {
  /** Undefined until the first answer. */
  allowed?: boolean;
  /** Since the last refresh. One that nothing shows any more is dropped, and not asked about for ever. */
  isRead: boolean;
  /** Which call last asked, since answers can overtake each other. */
  turn?: number;
}

export class Answers {
  readonly #entries = new Map<string, Entry>();
  readonly #ask: Ask;
  readonly #onChange: () => void;
  #isDue = false;
  #turns = 0;

  constructor(ask: Ask, onChange: () => void) {
    this.#ask = ask;
    this.#onChange = onChange;
  }

  /** Undefined until it is known. `check` is as the API names it. */
  read(check: object): boolean | undefined {
    const key = JSON.stringify(check);
    const entry = this.#entries.get(key) ?? { isRead: true };
    entry.isRead = true;
    this.#entries.set(key, entry);
    if (!entry.turn && !this.#isDue) {
      this.#isDue = true;
      setTimeout(() => {
        this.#isDue = false;
        void this.#settle([...this.#entries].filter(([, { turn }]) => !turn));
      });
    }
    return entry.allowed;
  }

  /** Each answer stands until the new one comes. */
  refresh(): Promise<void> {
    for (const [key, entry] of this.#entries) {
      if (!entry.isRead && entry.allowed !== undefined) this.#entries.delete(key);
      entry.isRead = false;
    }
    return this.#settle([...this.#entries]);
  }

  clear(): void {
    this.#entries.clear();
  }

  async #settle(open: [string, Entry][]): Promise<void> {
    const turn = ++this.#turns;
    for (const [, entry] of open) entry.turn = turn;
    const parts = inParts(open).map(async (part) => {
      const results = await this.#ask(part.map(([key]) => JSON.parse(key))).catch(console.error);
      // A failure says nothing, so what is known stays, and what is not is a no until the next refresh.
      for (const [n, [, entry]] of part.entries())
        if (entry.turn === turn) entry.allowed = (results ? results[n]?.allowed : entry.allowed) === true;
    });
    await Promise.all(parts);
    // Even with no change, so that whatever still shows an answer reads it again.
    if (open.length > 0) this.#onChange();
  }
}
