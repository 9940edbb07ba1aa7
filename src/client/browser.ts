export type { SignInOptions } from "./app/sign-in-options.ts";
export type { Standing } from "./app/standing.ts";
export { cookieSession } from "./page/cookie-session.ts";
export type { AppSession, SessionApi, SessionState, Target } from "./page/session.ts";
export { createSession, type SessionOptions, type TokenSession } from "./page/token-session.ts";
