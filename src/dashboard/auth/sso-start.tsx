import { useQuery } from "@tanstack/react-query";
import type { ReactNode } from "react";
import { useParams } from "wouter";
import { messageOf } from "../lib/errors.ts";
import { t } from "../lib/i18n.ts";
import { client, useOptionalUser } from "../lib/session.ts";
import { Loading, Note } from "../ui/feedback.tsx";
import { Form, Submit } from "../ui/form.tsx";
import { AuthPage } from "../ui/page.tsx";
import { Ending } from "./links.tsx";
import { Terms } from "./terms.tsx";
import { leaveForSso } from "./trips.ts";

/** A workspace's own link, and where its provider's portal leads. Anyone can send one, so it asks before it goes. */
export function SsoStart(): ReactNode {
  const { id: workspace_id = "" } = useParams();
  const user = useOptionalUser();
  const { data, error } = useQuery({
    queryKey: ["sso-start", workspace_id],
    queryFn: () => client.sso.beginSignIn({ workspace_id }),
    staleTime: "static",
  });
  if (error)
    return <Ending title={t("This sign-in cannot go on")} text={messageOf(error)} next={["/sign-in", t("Sign in")]} />;
  if (!data) return <Loading />;
  return (
    <AuthPage
      title={t("Single sign-on")}
      description={t("You sign in at {providerHost}. Go on only if that is your organization’s.", {
        providerHost: data.provider_host,
      })}
    >
      <Form
        onSubmit={() => leaveForSso({ workspace_id }, { returnTo: "/sign-in" })}
        footer={
          <Submit size="3" autoFocus>
            {t("Continue")}
          </Submit>
        }
      >
        {user && <Note>{t("You are signed in as {email}. This takes the place of that.", { email: user.email })}</Note>}
      </Form>
      <Terms />
    </AuthPage>
  );
}
