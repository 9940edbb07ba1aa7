import { Button } from "@radix-ui/themes";
import { useQuery } from "@tanstack/react-query";
import { type ReactNode, useState } from "react";
import { Link } from "wouter";
import { useLocationProperty } from "wouter/use-browser-location";
import { HOME } from "../lib/apps.ts";
import { hasCode } from "../lib/errors.ts";
import { t } from "../lib/i18n.ts";
import { product } from "../lib/product.ts";
import { client, useAuthOptions } from "../lib/session.ts";
import { Loaded } from "../ui/feedback.tsx";
import { EmailInput } from "../ui/fields.tsx";
import { Form, Submit, type Values } from "../ui/form.tsx";
import { AuthPage } from "../ui/page.tsx";
import { AddressLink, useKnownAddress } from "./known-address.tsx";

/** A mailed token rides in the fragment, which a browser sends to no server. */
export function useLinkToken(): string {
  return useLocationProperty(() => location.hash.slice(1));
}

interface LinkPreviewProps<Preview> {
  read(link: { token: string }): Promise<Preview>;
  /** For a link that no longer works. */
  dead: ReactNode;
  children(preview: Preview, token: string): ReactNode;
}

/** What the link's token offers. It is read once, since taking the offer uses the token up. */
export function LinkPreview<Preview>({ read, dead, children }: LinkPreviewProps<Preview>): ReactNode {
  const token = useLinkToken();
  const query = useQuery({
    queryKey: ["link", token],
    queryFn: () => read({ token }),
    enabled: token !== "",
    staleTime: "static",
    gcTime: 0,
  });
  if (token === "" || hasCode(query.error, "invitation_gone", "invalid_token", "validation_failed")) return dead;
  return (
    <Loaded key={token} query={query}>
      {(preview) => children(preview, token)}
    </Loaded>
  );
}

interface EndingProps {
  title: string;
  text: string;
  next?: [href: string, label: string];
  children?: ReactNode;
}

/** Where a link ends: what happened, and the way on. */
export function Ending(props: EndingProps): ReactNode {
  const [href, label] = props.next ?? [HOME, t("Continue to {product}", { product: product.name })];
  return (
    <AuthPage title={props.title} description={props.text}>
      <Button size="3" asChild>
        <Link href={href}>{label}</Link>
      </Button>
      {props.children}
    </AuthPage>
  );
}

export function ForgotPassword(): ReactNode {
  const [sentTo, setSentTo] = useState<string>();
  const known = useKnownAddress();
  const hasNoMail = useAuthOptions()?.mail_configured === false;
  const back = (
    <AddressLink href="/sign-in" email={sentTo ?? known}>
      {t("Back to sign in")}
    </AddressLink>
  );

  async function request(values: Values): Promise<void> {
    await client.auth.forgotPassword({ email: values.text("email") });
    setSentTo(values.text("email"));
  }

  if (hasNoMail) {
    const text = t(
      "This service is not set up to send mail, so it cannot send you a reset link. Ask whoever runs it to make you one.",
    );
    return <AuthPage title={t("Reset your password")} description={text} footer={back} />;
  }
  if (sentTo) {
    const text = t("If {email} has an account, a link to choose a new password is on its way.", { email: sentTo });
    return <AuthPage title={t("Check your inbox")} description={text} footer={back} />;
  }
  return (
    <AuthPage
      title={t("Reset your password")}
      description={t("We will mail you a link to choose a new one.")}
      footer={back}
    >
      <Form onSubmit={request} footer={<Submit size="3">{t("Send reset link")}</Submit>}>
        <EmailInput autoComplete="username" defaultValue={known} autoFocus />
      </Form>
    </AuthPage>
  );
}
