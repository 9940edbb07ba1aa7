import type { ReactNode } from "react";
import { app } from "../lib/apps.ts";
import { t } from "../lib/i18n.ts";
import { product } from "../lib/product.ts";
import { signOut, useOptionalUser } from "../lib/session.ts";
import { Form, Submit } from "../ui/form.tsx";
import { AuthPage } from "../ui/page.tsx";
import { RedirectOut } from "./redirect-out.tsx";

/** For a sign-out that an app asked for with no proof of the session. The Worker checks where it may end. */
export function SignOut(): ReactNode {
  const user = useOptionalUser();
  const request = new URLSearchParams(location.search);
  request.set("confirmed", "1");
  if (!user) return <RedirectOut to={`/oauth/logout?${request}`} />;
  return (
    <AuthPage
      title={t("Sign out of {product}?", { product: product.name })}
      description={t("You are signed in as {email}.", { email: user.email })}
      footer={<a href={app?.url ?? "/"}>{t("Stay signed in")}</a>}
    >
      <Form onSubmit={signOut} footer={<Submit size="3">{t("Sign out")}</Submit>} />
    </AuthPage>
  );
}
