import * as z from "zod";
import { endpoint } from "../endpoint.ts";
import * as f from "../fields.ts";
import { SYSTEM_ROLES } from "../permissions.ts";

export const user = z
  .object({
    id: f.text,
    email: f.text,
    name: f.text,
    system_role: z.enum(SYSTEM_ROLES),
    email_verified: z.boolean(),
    mfa_enabled: z.boolean(),
    created_at: f.time,
  })
  .meta({ id: "User" });

export const signedIn = z
  .object({
    user,
    access_token: f.text,
    refresh_token: f.text.optional().describe("Left out when the browser asked for a session cookie."),
    token_type: z.literal("Bearer"),
    expires_in: f.count,
  })
  .meta({ id: "SignedIn" });

const mfaChallenge = z.object({ mfa_token: f.text }).meta({ id: "MfaChallenge" });

const session = z
  .object({
    id: f.text,
    current: z.boolean(),
    ip: f.maybeText,
    user_agent: f.maybeText,
    created_at: f.time,
    last_active_at: f.time,
    expires_at: f.time,
  })
  .meta({ id: "Session" });

export type User = z.infer<typeof user>;
export type SignedIn = z.infer<typeof signedIn>;
export type Session = z.infer<typeof session>;

export const auth = {
  options: endpoint({
    method: "GET",
    path: "/auth/options",
    summary: "What a sign-in page should offer",
    access: "public",
    data: z.object({ signup_open: z.boolean(), mail_configured: z.boolean() }),
  }),
  register: endpoint({
    method: "POST",
    path: "/auth/register",
    summary: "Create an account and sign in",
    access: "public",
    body: z.object({ email: f.email, password: f.newPassword, name: f.name }),
    data: signedIn,
    statuses: [201],
    effect: "harmless",
  }),
  login: endpoint({
    method: "POST",
    path: "/auth/login",
    summary: "Sign in, or begin to if the account has two-factor",
    access: "public",
    body: z.object({ email: f.email, password: f.givenPassword }),
    data: z.union([signedIn, mfaChallenge]),
    effect: "harmless",
  }),
  refresh: endpoint({
    method: "POST",
    path: "/auth/refresh",
    summary: "Trade a refresh token for a new pair",
    access: "public",
    body: z.object({ refresh_token: f.token.optional().describe("Required unless the session is in a cookie.") }),
    data: signedIn,
    effect: "narrows_on_refusal",
  }),
  logout: endpoint({
    method: "POST",
    path: "/auth/logout",
    summary: "End the bearer's session",
    access: "account",
    data: f.done,
  }),
  forgotPassword: endpoint({
    method: "POST",
    path: "/auth/forgot-password",
    summary: "Mail a reset link, if the address has an account",
    access: "public",
    body: z.object({ email: f.email }),
    data: f.done,
    effect: "harmless",
  }),
  resetPassword: endpoint({
    method: "POST",
    path: "/auth/reset-password",
    summary: "Set a password with a mailed token, and end every session",
    access: "public",
    body: z.object({ token: f.token, password: f.newPassword }),
    data: f.done,
  }),
  changePassword: endpoint({
    method: "POST",
    path: "/auth/change-password",
    summary: "Change the password, and end the other sessions",
    access: "account",
    body: z.object({ current_password: f.givenPassword, password: f.newPassword }),
    data: f.done,
  }),
  verifyEmail: endpoint({
    method: "POST",
    path: "/auth/verify-email",
    summary: "Verify an address with a mailed token",
    access: "public",
    body: z.object({ token: f.token }),
    data: f.done,
    effect: "harmless",
  }),
  resendVerification: endpoint({
    method: "POST",
    path: "/auth/resend-verification",
    summary: "Mail a new verification link",
    access: "account",
    data: f.done,
    effect: "harmless",
  }),
};

export const me = {
  get: endpoint({ method: "GET", path: "/me", summary: "The signed-in account", access: "account", data: user }),
  update: endpoint({
    method: "PATCH",
    path: "/me",
    summary: "Change the account's name",
    access: "account",
    body: z.object({ name: f.name }),
    data: user,
    effect: "harmless",
  }),
  delete: endpoint({ method: "DELETE", path: "/me", summary: "Delete the account", access: "account", data: f.done }),
};

export const sessions = {
  list: endpoint({
    method: "GET",
    path: "/me/sessions",
    summary: "List the account's sessions",
    access: "account",
    query: f.pageQuery,
    data: session,
    list: "page",
  }),
  delete: endpoint({
    method: "DELETE",
    path: "/me/sessions/:id",
    summary: "End a session",
    access: "account",
    data: f.done,
  }),
};
