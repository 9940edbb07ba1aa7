import type { SignedIn } from "../contract/api/accounts.ts";
import { RolecallError } from "./errors.ts";
import type { ClientOptions, Tokens } from "./types.ts";

/** One person's tokens. */
export class Session {
  tokens: Partial<Tokens>;
  readonly #options: ClientOptions;
  #refreshing: Promise<unknown> | undefined;

  constructor(options: ClientOptions) {
    this.#options = options;
    this.tokens = { accessToken: options.accessToken, refreshToken: options.refreshToken };
  }

  get canRefresh(): boolean {
    return !this.#options.apiKey && Boolean(this.#options.cookie || this.tokens.refreshToken);
  }

  /** Takes the tokens from any answer that has them. A key's client stays the key's. */
  adopt(data: unknown): void {
    const { access_token: accessToken, refresh_token: refreshToken } = Object(data) as Partial<SignedIn>;
    if (!accessToken || this.#options.apiKey) return;
    this.tokens = { accessToken, refreshToken };
    this.#options.onTokens?.({ accessToken, refreshToken });
  }

  end(): void {
    this.tokens = {};
    this.#options.onTokens?.(null);
  }

  /** Replaces the `stale` access token. Calls that fail together share one refresh. */
  async renew(stale: string | undefined, refresh: () => Promise<unknown>): Promise<void> {
    if (this.tokens.accessToken !== stale) return;
    this.#refreshing ??= refresh()
      .catch((error) => {
        if (error instanceof RolecallError && error.status === 401 && this.tokens.accessToken === stale) this.end();
        throw error;
      })
      .finally(() => {
        this.#refreshing = undefined;
      });
    await this.#refreshing;
  }
}
