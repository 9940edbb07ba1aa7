import type { ReactNode } from "react";
import type { Client } from "../../client/index.ts";
import { SSO } from "../../contract/providers.ts";
import { useProofFields, useSecondFactors } from "../account/confirm-identity.tsx";
import { withProof } from "../account/held-proof.ts";
import { rich, t } from "../lib/i18n.ts";
import { client, useUser } from "../lib/session.ts";
import { QuietButton } from "../ui/buttons.tsx";
import { Titled } from "../ui/cells.tsx";
import { Form, Submit, type Values } from "../ui/form.tsx";
import { AuthPage } from "../ui/page.tsx";
import { toast } from "../ui/toast.tsx";
import { resetLink } from "./known-address.tsx";

type LinkOffer = Awaited<ReturnType<Client["identities"]["previewLink"]>>;

export async function link({ link_token }: LinkOffer, given?: { proof?: string; code?: string }): Promise<void> {
  const { provider_name: provider } = await client.identities.link({ link_token, ...given });
  toast(t("{provider} is linked to your account.", { provider }));
}

interface ConfirmLinkProps {
  offer: LinkOffer;
  /** They gave what the account demands before they left for the provider. */
  isProved?: boolean;
  onDone(isLinked: boolean): void;
}

/** The provider may have passed on whoever was signed in there, so the person sees who that is. */
export function ConfirmLink({ offer, isProved, onDone }: ConfirmLinkProps): ReactNode {
  const { fields, isIncomplete } = useProofFields({});
  const isHeld = Boolean(useSecondFactors().data?.held_until);
  const { provider_name: provider, name, email } = offer;
  const user = useUser();
  const description =
    offer.provider === SSO
      ? t("This work account will be able to sign in as {email}. Link it only if it is yours.", { email: user.email })
      : t("This {provider} account will be able to sign in as {email}. Link it only if it is yours.", {
          provider,
          email: user.email,
        });
  async function submit(values: Values): Promise<void> {
    await withProof(values, (given) => link(offer, given));
    onDone(true);
  }
  const footer = (
    <>
      <Submit size="3" disabled={!isProved && isIncomplete}>
        {t("Link account")}
      </Submit>
      <QuietButton size="3" onClick={() => onDone(false)}>
        {t("Cancel")}
      </QuietButton>
    </>
  );
  // A reset that removed a leaver's passkey would otherwise keep the newcomer at their address waiting for days.
  const sooner =
    isHeld &&
    offer.provider === SSO &&
    rich(
      "To get in sooner, open the invitation in your mail. Or, if this account was someone else’s, <link>get a link to start afresh</link>.",
      { link: resetLink(email) },
    );
  return (
    <AuthPage title={t("Link this account?")} description={description} footer={sooner}>
      <Form onSubmit={submit} footer={footer}>
        <Titled
          avatar={name ?? email ?? provider}
          title={email ?? t("{provider} gave no address", { provider })}
          detail={name}
        />
        {!isProved && fields}
      </Form>
    </AuthPage>
  );
}
