import * as z from "zod";
import { endpoint } from "../endpoint.ts";
import * as f from "../fields.ts";
import { SYSTEM_ROLES } from "../permissions.ts";
import { code, password, proof } from "./proofs.ts";

export const user = z
  .object({
    id: f.text,
    email: f.text,
    name: f.text,
    system_role: z.enum(SYSTEM_ROLES),
    email_verified: z.boolean(),
    mfa_enabled: z.boolean(),
    has_password: z.boolean(),
    locale: f.maybeText.describe("The language of their pages and mail, if they have one."),
    sso_workspace_id: f.text.optional().describe("After single sign-on: the one workspace that this session reaches."),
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

export const mfaChallenge = z.object({ mfa_token: f.text }).meta({ id: "MfaChallenge" });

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

const addressStatus = z
  .object({
    email: f.text,
    proved: z.boolean().describe("Whoever can sign in to the account is known to read this mailbox."),
    invited: z.boolean().describe("An invitation waits for the address. Only a proved one is shown whose it is."),
    pending_change: z
      .object({ email: f.text, expires_at: f.time })
      .nullable()
      .describe("A new address whose link has not been used yet."),
  })
  .meta({ id: "AddressStatus" });

const brand = z.object({
  name: f.text,
  logo_url: f.maybeText,
  accent: f.text.describe("A colour for buttons."),
  on_accent: f.text.describe("A colour for their text."),
});

export type AddressStatus = z.infer<typeof addressStatus>;
export type Brand = z.infer<typeof brand>;
export type User = z.infer<typeof user>;
export type SignedIn = z.infer<typeof signedIn>;
export type Session = z.infer<typeof session>;

export const auth = {
  options: endpoint({
    method: "GET",
    path: "/auth/options",
    summary: "What a sign-in page should offer",
    access: "public",
    data: z.object({
      signup_open: z.boolean(),
      mail_configured: z.boolean(),
      deletion_grace_days: f.count.describe("For how long a deleted workspace can be restored."),
      issuer: f.text.describe("The service's public address."),
      passkeys: z.boolean().describe("False when that address is an IP address, which no passkey can belong to."),
      email_code: z.boolean().describe("A mailed code can sign in."),
      providers: z.array(z.object({ id: f.text, name: f.text })),
      product: brand.describe("As it is configured."),
    }),
  }),
  register: endpoint({
    method: "POST",
    path: "/auth/register",
    summary: "Create an account and sign in",
    access: "public",
    body: z.object({ email: f.email, password: f.newPassword, name: f.name, locale: f.locale.optional() }),
    data: signedIn,
    statuses: [201],
    effect: "harmless",
  }),
  login: endpoint({
    method: "POST",
    path: "/auth/login",
    summary: "Sign in, or begin to if the account has two-factor",
    access: "public",
    body: z.object({ email: f.typedEmail, password: f.givenPassword }),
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
    summary: "End the bearer's sign-in, with the sessions of its apps",
    access: "session",
    data: f.done,
    effect: "narrows",
  }),
  forgotPassword: endpoint({
    method: "POST",
    path: "/auth/forgot-password",
    summary: "Mail a reset link, if the address has an account",
    access: "public",
    body: z.object({ email: f.typedEmail }),
    data: f.done,
    effect: "harmless",
  }),
  resetPassword: endpoint({
    method: "POST",
    path: "/auth/reset-password",
    summary: "Set a password with a mailed token, and end every session",
    access: "public",
    body: z.object({
      token: f.token,
      password: f.newPassword,
      start_fresh: z
        .boolean()
        .optional()
        .describe("For an address that was never verified: shut its account, and make a new one."),
      name: f.name.optional().describe("For the new account."),
      remove_sign_in_methods: z
        .boolean()
        .optional()
        .describe("Removes the passkeys and linked providers too. Always so if the address was never verified."),
    }),
    data: f.done,
    effect: "narrows",
  }),
  previewReset: endpoint({
    method: "POST",
    path: "/auth/reset-password/preview",
    summary: "See what a reset link can do, without using it",
    access: "public",
    body: z.object({ token: f.token }),
    data: z.object({
      email: f.text,
      can_reset: z.boolean(),
      can_start_fresh: z.boolean(),
      sign_in_methods: f.count.describe("The account's passkeys and linked providers."),
      holds_account: z
        .literal(true)
        .optional()
        .describe("Given if removing them takes the only second factor, so no way in can be changed for three days."),
      removes_them: z.boolean().describe("A reset removes those whatever is asked, as the address was never proved."),
    }),
    effect: "reads",
  }),
  changePassword: endpoint({
    method: "POST",
    path: "/auth/change-password",
    summary: "Set or change the password, and end the other sessions",
    access: "account",
    act: "add_way_in",
    body: z.object({ current_password: password, proof, code, password: f.newPassword }),
    data: f.done,
    effect: "narrows",
  }),
  verifyEmail: endpoint({
    method: "POST",
    path: "/auth/verify-email",
    summary: "Verify an address, or move to a new one, with a mailed token",
    access: "public",
    body: z.object({ token: f.token }),
    data: f.done.extend({
      email: f.text,
      proved: z
        .boolean()
        .describe(
          "False in a browser that may be a stranger's. The token then still works: sign in and send it again.",
        ),
    }),
    effect: "harmless",
  }),
  resendVerification: endpoint({
    method: "POST",
    path: "/auth/resend-verification",
    summary: "Mail a new verification link",
    access: "account",
    data: f.done.extend({ sent: z.boolean().describe("False when the address is proved, and needs none.") }),
    effect: "harmless",
  }),
};

export const me = {
  get: endpoint({ method: "GET", path: "/me", summary: "The signed-in account", access: "session", data: user }),
  update: endpoint({
    method: "PATCH",
    path: "/me",
    summary: "Change the account's name or language",
    access: "account",
    body: f.patch({
      name: f.name,
      locale: f.locale.nullable(),
      email: f.typedEmail.describe("Only the present one. `POST /me/email` changes it."),
      password: z.never("is changed with POST /auth/change-password"),
    }),
    data: user,
    effect: "harmless",
  }),
  addressStatus: endpoint({
    method: "GET",
    path: "/me/email",
    summary: "Whether the address is proved, and any change of it that is pending",
    access: "account",
    data: addressStatus,
  }),
  changeEmail: endpoint({
    method: "POST",
    path: "/me/email",
    summary: "Mail a link to a new address; using the link makes the change",
    access: "account",
    act: "add_way_in",
    body: z.object({ email: f.email, password, proof, code }),
    data: f.done,
    effect: "harmless",
  }),
  cancelEmailChange: endpoint({
    method: "DELETE",
    path: "/me/email/change",
    summary: "Cancel a pending change of address, so that its link stops working",
    access: "account",
    data: f.done,
    effect: "harmless",
  }),
  delete: endpoint({
    method: "DELETE",
    path: "/me",
    summary: "Delete the account",
    access: "account",
    act: "delete_account",
    body: z.object({ password, proof, code }),
    data: f.done,
    effect: "narrows",
  }),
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
    effect: "narrows",
  }),
};
