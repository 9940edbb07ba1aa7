import { type ReactElement, type ReactNode, useEffect } from "react";
import { useLocation, useSearchParams } from "wouter";
import { Confined } from "../auth/confined.tsx";
import { OwnConnections } from "../connections/own-connections.tsx";
import { formatList, sentences } from "../lib/format.ts";
import { t } from "../lib/i18n.ts";
import { product } from "../lib/product.ts";
import { client, forgetSession, reloadUser, setUser, useAuthOptions, useUser, useWorkspaces } from "../lib/session.ts";
import { ActionSection } from "../ui/action-section.tsx";
import { useDialog } from "../ui/dialog-host.tsx";
import { DownloadButton } from "../ui/download-button.tsx";
import { Note } from "../ui/feedback.tsx";
import type { Values } from "../ui/form.tsx";
import { NameForm } from "../ui/name-form.tsx";
import { Page, Section } from "../ui/page.tsx";
import { PendingChange } from "./address.tsx";
import { ProofDialog, useSecondFactors } from "./confirm-identity.tsx";
import { ChangeEmail, ChangePassword } from "./credentials.tsx";
import { OwnDeletedWorkspaces } from "./deleted-workspaces.tsx";
import { withProof } from "./held-proof.ts";
import { Language } from "./language.tsx";
import { LinkedProviders, LinkProvider } from "./linked-providers.tsx";
import { MfaSetup, RenewRecoveryCodes } from "./mfa-setup.tsx";
import { AddPasskey, Passkeys } from "./passkeys.tsx";
import { ReceivedInvitations } from "./received-invitations.tsx";
import { Sessions } from "./sessions.tsx";
import { useHasUnseenCodes } from "./unseen-codes.ts";

const FEW_CODES = 3;
const MOST_NAMED = 5;

function RecoveryCodesLeft(): ReactNode {
  const counted = useSecondFactors().data?.recovery_codes_left;
  const areUnseen = useHasUnseenCodes(useUser().id);
  const left = areUnseen ? undefined : counted;
  return (
    <>
      <ActionSection
        title={t("Recovery codes")}
        description={sentences(
          t("Each signs you in once without your authenticator."),
          left !== undefined && t("You have {count, number} left.", { count: left }),
        )}
        button={t("Make new codes")}
        dialog={<RenewRecoveryCodes />}
      />
      {areUnseen && (
        <Note tone="warning">{t("Your latest recovery codes never reached this browser. Make new ones.")}</Note>
      )}
      {left !== undefined && left <= FEW_CODES && (
        <Note tone="warning">{t("You are running out of recovery codes. Make new ones before you need them.")}</Note>
      )}
    </>
  );
}

function MfaOff(): ReactNode {
  async function disable(values: Values): Promise<string> {
    await withProof(values, client.mfa.disable);
    await reloadUser();
    return t("Two-factor is off.");
  }
  const description = t(
    "Your recovery codes stop working. A workspace that requires two factors may be closed to you.",
  );
  return (
    <ProofDialog
      title={t("Turn two-factor off?")}
      description={description}
      submit={t("Turn off")}
      isDestructive
      onSubmit={disable}
    />
  );
}

function leaving(names: string[]): string {
  if (names.length === 0) return t("You are signed out everywhere.");
  return names.length > MOST_NAMED
    ? t("You are signed out everywhere, and leave all {count, number} of your workspaces.", { count: names.length })
    : t("You are signed out everywhere, and leave {workspaces}.", { workspaces: formatList(names) });
}

function ConfirmDeletion(): ReactNode {
  const { email } = useUser();
  const [, navigate] = useLocation();
  const names = useWorkspaces().data?.map(({ name }) => name) ?? [];
  const erasure = product.support_email
    ? t("Audit logs keep your name and address: to have those erased, ask {email}.", { email: product.support_email })
    : t("Audit logs keep your name and address: to have those erased, ask whoever runs {product}.", {
        product: product.name,
      });
  async function remove(values: Values): Promise<string> {
    await withProof(values, client.me.delete);
    forgetSession();
    navigate("/sign-in", { replace: true });
    return t("Account deleted.");
  }
  return (
    <ProofDialog
      resume="delete"
      title={t("Delete your account?")}
      description={sentences(leaving(names), t("This cannot be undone."))}
      submit={t("Delete account")}
      isDestructive
      confirmWith={email}
      skipsRefresh
      onSubmit={remove}
    >
      <Note>
        {sentences(
          t(
            "Workspaces that you deleted can no longer be restored. Invitations that you sent are withdrawn. What you made stays, and your API keys and webhooks go on working.",
          ),
          erasure,
        )}
      </Note>
    </ProofDialog>
  );
}

function DeleteAccount(): ReactNode {
  const owned = (useWorkspaces().data ?? []).filter(({ role }) => role === "owner").map(({ name }) => name);
  return (
    <ActionSection
      title={t("Delete account")}
      description={t("Close your account and leave every workspace.")}
      button={t("Delete")}
      dialog={<ConfirmDeletion />}
      isDestructive
      reason={
        owned.length > 0
          ? t("First transfer or delete what you own: {workspaces}.", { workspaces: owned.join(", ") })
          : undefined
      }
    />
  );
}

const RESUMABLE = new Map<string | null, ReactElement>(
  Object.entries({
    password: <ChangePassword />,
    address: <ChangeEmail />,
    "two-factor": <MfaSetup />,
    passkey: <AddPasskey />,
    link: <LinkProvider />,
    delete: <ConfirmDeletion />,
  }),
);

/** Opens again the dialog that the person left to confirm at a provider. */
function useResume(): void {
  const [search, setSearch] = useSearchParams();
  const { open } = useDialog();
  const dialog = RESUMABLE.get(search.get("resume"));
  useEffect(() => {
    if (!dialog) return;
    setSearch({}, { replace: true });
    open(dialog);
  }, [dialog, open, setSearch]);
}

export function Account(): ReactNode {
  useResume();
  const user = useUser();
  const hasNoMail = useAuthOptions()?.mail_configured === false;
  const twoFactor = user.mfa_enabled
    ? {
        description: t("On. Signing in takes a code from your authenticator app."),
        button: t("Turn off"),
        dialog: <MfaOff />,
      }
    : {
        description: t("Off. Add a code from an authenticator app to your sign-in."),
        button: t("Set up"),
        dialog: <MfaSetup />,
      };
  if (user.sso_workspace_id)
    return (
      <Page title={t("Account")} description={t("You are signed in as {email}.", { email: user.email })}>
        <Confined />
        <Language />
        <OwnConnections />
      </Page>
    );
  return (
    <Page title={t("Account")} description={t("You are signed in as {email}.", { email: user.email })}>
      <ReceivedInvitations />
      <Section title={t("Profile")}>
        <NameForm label={t("Your name")} name={user.name} onSave={(name) => client.me.update({ name }).then(setUser)} />
      </Section>
      <Language />
      <ActionSection
        title={t("Email address")}
        description={user.email}
        button={t("Change address")}
        dialog={<ChangeEmail />}
        reason={hasNoMail ? t("This service cannot send mail, so it cannot confirm a new address.") : undefined}
      >
        <PendingChange />
      </ActionSection>
      <ActionSection
        title={t("Password")}
        description={user.has_password ? t("It signs you in, with your address.") : t("You have none, and need none.")}
        button={user.has_password ? t("Change") : t("Set a password")}
        dialog={<ChangePassword />}
      />
      <Passkeys />
      <LinkedProviders />
      <ActionSection title={t("Two-factor sign-in")} {...twoFactor} />
      {user.mfa_enabled && <RecoveryCodesLeft />}
      <Sessions />
      <OwnConnections />
      <OwnDeletedWorkspaces />
      <Section
        title={t("Export your data")}
        description={t("Your profile, workspaces, ways to sign in and sign-in history in one JSON Lines file.")}
        actions={
          <DownloadButton file="account.jsonl" read={client.exports.account}>
            {t("Export")}
          </DownloadButton>
        }
      />
      <DeleteAccount />
    </Page>
  );
}
