import * as z from "zod";
import { endpoint, needing } from "../endpoint.ts";
import * as f from "../fields.ts";
import { mfaChallenge, signedIn } from "./accounts.ts";
import { newProof, typedCode } from "./proofs.ts";

// A pasted code brings spaces along, and a Japanese keyboard types full-width digits.
const code = typedCode
  .transform((typed) => typed.normalize("NFKC").replace(/[\s\p{Pd}\p{Default_Ignorable_Code_Point}]/gu, ""))
  .pipe(z.string().regex(/^\d{6}$/, "must be six digits"))
  .describe("The six digits from the latest mail. Spaces and dashes are ignored.");

export const emailCode = needing("email_code", {
  send: endpoint({
    method: "POST",
    path: "/auth/code/send",
    summary: "Mail a sign-in code, if the address has an account or may make one",
    access: "public",
    body: z.object({ email: f.typedEmail }),
    data: f.done,
    effect: "harmless",
  }),
  signIn: endpoint({
    method: "POST",
    path: "/auth/code",
    summary: "Sign in or up with a mailed code, or begin to if the account has two-factor",
    access: "public",
    body: z.object({
      email: f.typedEmail,
      code,
      name: f.name.optional().describe("Used if the account is new."),
      locale: f.locale.optional().describe("Used if the account is new."),
    }),
    data: z.union([signedIn, mfaChallenge]),
    effect: "harmless",
  }),
  prove: endpoint({
    method: "POST",
    path: "/me/proofs/code",
    summary: "Confirm with a mailed code that it is you, if the account has no password or passkey",
    access: "account",
    body: z.object({ code }),
    data: newProof,
    effect: "harmless",
  }),
});
