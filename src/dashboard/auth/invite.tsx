import { type ReactNode, useState } from "react";
import { useLocation } from "wouter";
import type { InvitationPreview } from "../../client/index.ts";
import { enter } from "../lib/apps.ts";
import { hasCode } from "../lib/errors.ts";
import { formatDate } from "../lib/format.ts";
import { rich, t } from "../lib/i18n.ts";
import { roleName } from "../lib/labels.ts";
import { client, reloadUser, setUser, signOut, useOptionalUser } from "../lib/session.ts";
import { TaskButton } from "../ui/buttons.tsx";
import { Note } from "../ui/feedback.tsx";
import { Form, Submit, type Values } from "../ui/form.tsx";
import { AuthPage } from "../ui/page.tsx";
import { Confined } from "./confined.tsx";
import { Ending, LinkPreview } from "./links.tsx";
import { OtherWays } from "./other-ways.tsx";
import { SignInForm } from "./sign-in.tsx";
import { NewAccountFields } from "./sign-up.tsx";

interface JoinProps {
  token: string;
  invitation: InvitationPreview;
}

/** The one step that stands between this visitor and the workspace. */
function JoinStep({ token, invitation }: JoinProps): ReactNode {
  const user = useOptionalUser();
  const [, navigate] = useLocation();
  const [isFull, setFull] = useState(false);
  const { email, workspace, invited_by: inviter } = invitation;

  async function accept(values: Values): Promise<void> {
    const account = user ? {} : { name: values.text("name"), password: values.text("password") };
    try {
      const joined = await client.invitations.accept({ token, ...account });
      // Joining by a mailed link verifies the address.
      if (joined.user) setUser(joined.user);
      else await reloadUser();
      navigate(enter(workspace.id), { replace: true });
    } catch (error) {
      if (!hasCode(error, "seat_limit_reached")) throw error;
      setFull(true);
    }
  }

  if (user && user.email !== email) {
    return (
      <Form onSubmit={signOut} footer={<Submit size="3">{t("Switch account")}</Submit>}>
        <Note tone="warning">
          {t("This invitation is for {email}, but you are signed in as {current}.", { email, current: user.email })}
        </Note>
      </Form>
    );
  }
  const trip = { invitedTo: workspace.id };
  if (user?.sso_workspace_id) return <Confined />;
  if (!user && invitation.account_exists) return <SignInForm email={email} trip={trip} />;
  return (
    <>
      <Form
        onSubmit={accept}
        footer={<Submit size="3">{user ? t("Accept invitation") : t("Create account and join")}</Submit>}
      >
        {!user && <NewAccountFields email={email} />}
        {isFull && (
          <Note tone="problem">
            {t("This workspace has no seat left. Ask {inviter} to free one or change the plan, then try again.", {
              inviter: inviter.name,
            })}
          </Note>
        )}
      </Form>
      {!user && <OtherWays email={email} trip={trip} />}
    </>
  );
}

function Offer({ token, invitation }: JoinProps): ReactNode {
  const [isDeclined, setDeclined] = useState(false);
  const { workspace, invited_by: inviter } = invitation;

  async function decline(): Promise<undefined> {
    await client.invitations.decline({ token });
    setDeclined(true);
  }

  if (isDeclined) {
    return (
      <Ending
        title={t("Invitation declined")}
        text={t("If you change your mind, ask {inviter} for a new one.", { inviter: inviter.name })}
      />
    );
  }
  const shared = invitation.grants?.map(({ resource, resource_name: name }) => name ?? resource).join(", ");
  const description = (
    <>
      {rich(
        "{inviter} invited you to join as {role, select, owner {the owner} admin {an admin} user {a user} other {“{roleName}”}}.",
        {
          inviter: <bdi className="strong">{inviter.name}</bdi>,
          role: invitation.role_id,
          roleName: roleName(invitation.role_id, invitation.role_name),
        },
      )}
      {shared && <> {rich("Shared with you: {resources}.", { resources: <bdi className="strong">{shared}</bdi> })}</>}
    </>
  );
  return (
    <AuthPage
      title={t("Join {workspace}", { workspace: workspace.name })}
      description={description}
      footer={t("This invitation is open until {date}.", { date: formatDate(invitation.expires_at) })}
    >
      <JoinStep token={token} invitation={invitation} />
      <TaskButton variant="ghost" highContrast={false} task={decline}>
        {t("Decline invitation")}
      </TaskButton>
    </AuthPage>
  );
}

export function Invite(): ReactNode {
  const text = t(
    "It has expired, was used or withdrawn, or a newer one replaced it. Look for a later mail, or ask whoever invited you to send it again. If you have joined already, just continue.",
  );
  const dead = <Ending title={t("This invitation no longer works")} text={text} />;
  return (
    <LinkPreview read={client.invitations.preview} dead={dead}>
      {(invitation, token) => <Offer token={token} invitation={invitation} />}
    </LinkPreview>
  );
}
