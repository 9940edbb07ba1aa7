import { useQuery } from "@tanstack/react-query";
import type { ReactNode } from "react";
import { hasCode } from "../lib/errors.ts";
import { rich, t } from "../lib/i18n.ts";
import { client, reloadUser, session } from "../lib/session.ts";
import { linkOpenedAt } from "../lib/storage.ts";
import { Loaded, Problem } from "../ui/feedback.tsx";
import { AuthPage } from "../ui/page.tsx";
import { resetLink } from "./known-address.tsx";
import { Ending, useLinkToken } from "./links.tsx";
import { SignInForm } from "./sign-in.tsx";

type Outcome = { email: string; proved: boolean } | "dead" | "taken";

async function verify(token: string): Promise<Outcome> {
  const outcome = await client.auth.verifyEmail({ token }).catch((error: unknown): Outcome => {
    if (hasCode(error, "invalid_token", "validation_failed")) return "dead";
    if (hasCode(error, "email_taken")) return "taken";
    throw error;
  });
  linkOpenedAt.write(String(Date.now()));
  // The link has done its work, whatever becomes of this.
  if (session.get().status === "signed_in") await reloadUser().catch(() => {});
  return outcome;
}

export function VerifyEmail(): ReactNode {
  const token = useLinkToken();
  // Proving the address uses the token up, so only a sign-in on this page asks again.
  const query = useQuery({ queryKey: ["verify", token], queryFn: () => verify(token), staleTime: "static" });

  function show(outcome: Outcome): ReactNode {
    const toAccount: [string, string] = ["/account", t("Go to your account")];
    if (outcome === "dead") {
      const text = t("It has expired, or was used or cancelled. Your account page shows whether you need another.");
      return <Ending title={t("This link no longer works")} text={text} next={toAccount} />;
    }
    if (outcome === "taken") {
      const text = t(
        "Another account has got it since you asked. Yours keeps its present address, until you choose another.",
      );
      return <Ending title={t("This address is taken")} text={text} next={toAccount} />;
    }
    const { email, proved } = outcome;
    if (proved)
      return <Ending title={t("Address verified")} text={t("{email} is your account’s address.", { email })} />;
    const description = t(
      "Anyone can sign up with any address. To show that the account for {email} is yours, sign in here, or open this link where you are signed in.",
      { email },
    );
    const footer = rich("Not your account? <link>Take your address back</link>", { link: resetLink(email) });
    return (
      <AuthPage title={t("Sign in to finish")} description={description} footer={footer}>
        <Problem error={query.error} />
        <SignInForm email={email} onDone={query.refetch} />
      </AuthPage>
    );
  }
  return <Loaded query={query}>{show}</Loaded>;
}
