export interface SignInOptions {
  /** A path in the app to come back to. The present page by default. */
  returnTo?: string;
  /** `create` opens sign-up, `select_account` asks which workspace, `login` asks for a fresh sign-in, `none` asks nothing. */
  prompt?: "create" | "select_account" | "login" | "none";
  loginHint?: string;
  /** Asks for a fresh sign-in if the last one is older than this many seconds. */
  maxAge?: number;
  /** The workspace to open, or `new`. */
  workspaceId?: string;
  /** Languages for Rolecall's pages, the best first, as in `de-CH fr`. The person's own choice comes before them. */
  uiLocales?: string;
}

/** The options as OpenID Connect names them. */
export function signInFields(options: SignInOptions): Record<string, string> {
  const { prompt, loginHint: login_hint, maxAge: max_age, workspaceId: workspace_id, uiLocales: ui_locales } = options;
  const fields = Object.entries({ prompt, login_hint, max_age, workspace_id, ui_locales });
  return Object.fromEntries(
    fields.filter(([, value]) => value !== undefined).map(([name, value]) => [name, `${value}`]),
  );
}

/** Someone who has used a mailed link arrives with `iss`, which asks the app to begin a sign-in. Gives the rest of the address. */
export function arrivalAt(address: string): string | undefined {
  const url = new URL(address);
  if (!url.searchParams.has("iss") || url.searchParams.has("state")) return undefined;
  url.searchParams.delete("iss");
  return url.href;
}
