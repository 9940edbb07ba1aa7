import type { ReactNode } from "react";
import { Link } from "wouter";
import { usePasskeys } from "../account/confirm-identity.tsx";
import { OwnSignInNeeded } from "../auth/confined.tsx";
import { sentences } from "../lib/format.ts";
import { rich, t } from "../lib/i18n.ts";
import { product } from "../lib/product.ts";
import { refresh } from "../lib/queries.ts";
import { isViewing, useAuthOptions, useUser } from "../lib/session.ts";
import { OWNER_STAYS, useWorkspace } from "../lib/workspace.ts";
import { Leave } from "../members/dialogs.tsx";
import { SupportAccess } from "../support/access.tsx";
import { ActionSection } from "../ui/action-section.tsx";
import { DownloadButton } from "../ui/download-button.tsx";
import { NameForm } from "../ui/name-form.tsx";
import { Page, Section } from "../ui/page.tsx";
import { Copyable } from "../ui/secret.tsx";
import { DeleteWorkspace } from "./delete-workspace.tsx";
import { Transfer } from "./transfer.tsx";
import { WorkspaceSwitch } from "./workspace-switch.tsx";

function RequireMfa(): ReactNode {
  const { workspace, whyNot } = useWorkspace();
  const user = useUser();
  // Whether this session was opened with it, the server will say.
  const hasPasskey = usePasskeys().data?.some((passkey) => passkey.verifies_user);
  const ownFirst =
    !user.mfa_enabled &&
    !hasPasskey &&
    !workspace.require_mfa &&
    rich("First turn it on for <link>your own account</link>.", {
      link: (text) => <Link href="/account">{text}</Link>,
    });
  const reason = whyNot("workspace:security") ?? ownFirst;
  return (
    <WorkspaceSwitch
      setting="require_mfa"
      title={t("Require two-factor sign-in")}
      label={t("Require two-factor")}
      description={t("Members need an authenticator app, or to sign in with a passkey. API keys are not affected.")}
      done={{ on: t("Two-factor is now required."), off: t("Two-factor is now optional.") }}
      reason={reason}
    />
  );
}

export function Settings(): ReactNode {
  const { workspace, access, api, whyNot } = useWorkspace();
  const { id, name } = workspace;
  const graceDays = useAuthOptions()?.deletion_grace_days;
  const undo = graceDays
    ? t(
        "You can restore it from your account page for {days, plural, one {# day} other {# days}}. Then all that it holds is erased.",
        { days: graceDays },
      )
    : t("All that it holds is erased. This cannot be undone.");
  const remove = (
    <DeleteWorkspace
      name={name}
      undo={undo}
      exit="/"
      onDelete={(proof) => api.workspaces.delete({ workspace_id: id, ...proof })}
    />
  );
  const leave = (
    <ActionSection
      title={t("Leave workspace")}
      description={t("Give up your access. What you created stays.")}
      button={t("Leave")}
      dialog={<Leave />}
      isDestructive
      reason={isViewing ? whyNot("members:write") : access.role === "owner" ? t(OWNER_STAYS) : undefined}
    />
  );
  if (access.guest)
    return (
      <Page title={t("Settings")} description={t("You are a guest in {workspace}.", { workspace: name })}>
        {leave}
      </Page>
    );
  return (
    <Page title={t("Settings")} description={t("The name, security and ownership of this workspace.")}>
      {access.needs_own_sign_in && <OwnSignInNeeded />}
      <Section title={t("General")}>
        <NameForm
          key={name}
          label={t("Workspace name")}
          name={name}
          reason={whyNot("workspace:update")}
          onSave={(name) => api.workspaces.update({ workspace_id: id, name }).then(refresh)}
        />
      </Section>
      <Section
        title={t("Workspace ID")}
        description={t("Send it as X-Workspace-ID when you call the API as a person.")}
      >
        <Copyable text={id} />
      </Section>
      <RequireMfa />
      {product.switches.includes("support_access") && <SupportAccess />}
      <Section
        title={t("Export data")}
        description={t("Its people, settings and history in one JSON Lines file, with no secrets.")}
        actions={
          <DownloadButton file="workspace.jsonl" read={api.exports.workspace} reason={whyNot("workspace:delete")}>
            {t("Export")}
          </DownloadButton>
        }
      />
      <ActionSection
        title={t("Transfer ownership")}
        description={t("Hand the workspace to another member, and stay on as an admin.")}
        button={t("Transfer")}
        dialog={<Transfer />}
        reason={whyNot("workspace:transfer")}
      />
      {leave}
      <ActionSection
        title={t("Delete workspace")}
        description={sentences(t("Close it to everyone."), undo)}
        button={t("Delete")}
        dialog={remove}
        isDestructive
        reason={whyNot("workspace:delete")}
      />
    </Page>
  );
}
