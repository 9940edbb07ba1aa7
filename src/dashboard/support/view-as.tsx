// Where a viewing's link leads. It works only for the system admin who asked for it, and only once they choose a place.
import { Button } from "@radix-ui/themes";
import { useQuery } from "@tanstack/react-query";
import { type ReactNode, useEffect, useState } from "react";
import { Link } from "wouter";
import { createClient } from "../../client/index.ts";
import { VIEW_FRAGMENT, VIEWER_PREFIX } from "../../contract/viewing.ts";
import { SignIn } from "../auth/sign-in.tsx";
import { hasCode } from "../lib/errors.ts";
import { formatMoment } from "../lib/format.ts";
import { t } from "../lib/i18n.ts";
import { product } from "../lib/product.ts";
import { useOptionalUser, viewToken } from "../lib/session.ts";
import { QuietButton } from "../ui/buttons.tsx";
import { Loaded } from "../ui/feedback.tsx";
import { AuthPage } from "../ui/page.tsx";

function Back(): ReactNode {
  return <Link href="/backoffice/workspaces">{t("Back to the backoffice")}</Link>;
}

function Ended(): ReactNode {
  return <AuthPage title={t("The viewing has ended")} description={t("You are yourself again.")} footer={<Back />} />;
}

function Places({ token, userId }: { token: string; userId: string }): ReactNode {
  const query = useQuery({
    queryKey: ["offered-viewing", token],
    queryFn: () => createClient({ baseUrl: location.origin, accessToken: token }).support.viewing(),
    gcTime: 0,
  });
  if (hasCode(query.error, "unauthenticated")) return <Ended />;

  function openHere(): void {
    viewToken.write(token);
    location.assign("/");
  }

  return (
    <Loaded query={query}>
      {({ user, workspace, viewer_id: viewerId, expires_at: until }) =>
        viewerId === userId ? (
          <AuthPage
            title={t("View as {name}", { name: user.name })}
            description={t("{email} in {workspace}, read-only, until {time}.", {
              email: user.email,
              workspace: workspace.name,
              time: formatMoment(until),
            })}
            footer={<Back />}
          >
            <div className="form">
              {product.apps?.map(({ id, name = product.name, url }) => (
                <Button key={id} onClick={() => window.open(url + VIEW_FRAGMENT + token, "_blank", "noopener")}>
                  {t("Open {app}", { app: t(name) })}
                </Button>
              ))}
              <QuietButton onClick={openHere}>{t("Open the dashboard")}</QuietButton>
            </div>
          </AuthPage>
        ) : (
          <AuthPage
            title={t("This link is not yours")}
            description={t("It works only for the person in support who made it. Nothing has changed.")}
            footer={<Link href="/">{t("Go on")}</Link>}
          />
        )
      }
    </Loaded>
  );
}

export function ViewAs(): ReactNode {
  const user = useOptionalUser();
  const [token] = useState(() => location.hash.slice(1));
  // So that it stays out of the history, and of wherever a sign-in keeps its way back.
  useEffect(() => history.replaceState(history.state, "", location.pathname), []);
  if (!user) return <SignIn />;
  return token.startsWith(VIEWER_PREFIX) ? <Places token={token} userId={user.id} /> : <Ended />;
}
