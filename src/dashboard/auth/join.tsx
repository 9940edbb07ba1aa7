// The page that a join link opens. Signing up and signing in happen in place, so the token stays in the address.

import { Button } from "@radix-ui/themes";
import { useMutation } from "@tanstack/react-query";
import { type ReactNode, useEffect, useState } from "react";
import { useLocation } from "wouter";
import type { JoinLinkPreview } from "../../client/index.ts";
import { OtherAccount } from "../apps/choose-workspace.tsx";
import { VerifyFirst } from "../apps/verify-first.tsx";
import { enter } from "../lib/apps.ts";
import { hasCode } from "../lib/errors.ts";
import { t } from "../lib/i18n.ts";
import { roleName } from "../lib/labels.ts";
import { client, reloadUser, useAuthOptions, useOptionalUser } from "../lib/session.ts";
import { QuietButton, TaskButton } from "../ui/buttons.tsx";
import { DialogHost } from "../ui/dialog-host.tsx";
import { Note, Problem } from "../ui/feedback.tsx";
import { Form, Submit } from "../ui/form.tsx";
import { AuthPage } from "../ui/page.tsx";
import { Confined } from "./confined.tsx";
import { Ending, LinkPreview } from "./links.tsx";
import { OtherWays } from "./other-ways.tsx";
import { SignInForm } from "./sign-in.tsx";
import { NewAccountFields, register } from "./sign-up.tsx";
import { leaveForSso } from "./trips.ts";

function Gone(): ReactNode {
  const text = t(
    "It has expired, was used up or was revoked. Ask whoever shared it for a new one. If you have joined already, just continue.",
  );
  return <Ending title={t("This link no longer works")} text={text} />;
}

function SignedOut({ workspaceId, onSignedUp }: { workspaceId: string; onSignedUp(): void }): ReactNode {
  const canSignUp = useAuthOptions()?.signup_open !== false;
  const [hasAccount, setHasAccount] = useState(false);
  const [typed, setTyped] = useState("");
  const trip = { invitedTo: workspaceId };
  if (!canSignUp) {
    return (
      <>
        <Note>
          {t("This link is for people who have an account. If you have none, ask for an invitation by mail.")}
        </Note>
        <SignInForm trip={trip} />
      </>
    );
  }
  return (
    <>
      {hasAccount ? (
        <SignInForm trip={trip} />
      ) : (
        <>
          <Form
            onSubmit={(values) => register(values).then(onSignedUp)}
            footer={<Submit size="3">{t("Create account and join")}</Submit>}
          >
            <NewAccountFields onEmail={setTyped} />
          </Form>
          <OtherWays email={typed} trip={trip} />
        </>
      )}
      <QuietButton variant="ghost" highContrast={false} onClick={() => setHasAccount(!hasAccount)}>
        {hasAccount ? t("I need an account") : t("I have an account")}
      </QuietButton>
    </>
  );
}

function Refusal({ error, workspaceId }: { error: unknown; workspaceId: string }): ReactNode {
  if (hasCode(error, "not_a_member"))
    return (
      <Note tone="problem">{t("You cannot join by this link. Ask one of the workspace’s admins to invite you.")}</Note>
    );
  if (!hasCode(error, "sso_required")) return <Problem error={error} />;
  return (
    <>
      <Note>{t("People join this workspace by its single sign-on.")}</Note>
      <TaskButton size="3" task={() => leaveForSso({ workspace_id: workspaceId }, { invitedTo: workspaceId })}>
        {t("Continue with single sign-on")}
      </TaskButton>
    </>
  );
}

function Offer({ token, offer }: { token: string; offer: JoinLinkPreview }): ReactNode {
  const user = useOptionalUser();
  const [, navigate] = useLocation();
  const { id, name } = offer.workspace;
  const join = useMutation({
    async mutationFn() {
      // Whoever is a member already just goes in.
      if (user?.sso_workspace_id !== id) {
        await client.joinLinks.accept({ token }).catch((error: unknown) => {
          if (!hasCode(error, "already_member") || error.details?.workspace_id !== id) throw error;
        });
      }
      await reloadUser();
    },
    onSuccess: () => navigate(enter(id), { replace: true }),
  });
  const { error, reset } = join;
  // What one account was told is not for the next.
  useEffect(() => {
    if (!user) reset();
  }, [user, reset]);

  if (hasCode(error, "invitation_gone")) return <Gone />;
  if (user && hasCode(error, "email_not_verified")) {
    return (
      <DialogHost>
        <VerifyFirst onVerified={() => join.mutate()} />
      </DialogHost>
    );
  }
  const description = t(
    "This link lets you join as {role, select, admin {an admin} user {a user} other {“{roleName}”}}.",
    { role: offer.role_id, roleName: roleName(offer.role_id, offer.role_name) },
  );
  return (
    <AuthPage
      title={t("Join {workspace}", { workspace: name })}
      description={description}
      footer={user && <OtherAccount />}
    >
      {!user ? (
        <SignedOut workspaceId={id} onSignedUp={() => join.mutate()} />
      ) : user.sso_workspace_id && user.sso_workspace_id !== id ? (
        <Confined />
      ) : (
        <>
          <Refusal error={error} workspaceId={id} />
          {!hasCode(error, "sso_required") && (
            <Button size="3" loading={join.isPending} onClick={() => join.mutate()}>
              {t("Join workspace")}
            </Button>
          )}
        </>
      )}
    </AuthPage>
  );
}

export function Join(): ReactNode {
  return (
    <LinkPreview read={client.joinLinks.preview} dead={<Gone />}>
      {(offer, token) => <Offer token={token} offer={offer} />}
    </LinkPreview>
  );
}
