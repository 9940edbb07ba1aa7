import { useQuery } from "@tanstack/react-query";
import type { ReactNode } from "react";
import { Link, useLocation } from "wouter";
import { ReceivedInvitations } from "../account/received-invitations.tsx";
import { Confined } from "../auth/confined.tsx";
import { rich, t } from "../lib/i18n.ts";
import { client, isSystemAdmin, signOut, useUser, useWorkspaces } from "../lib/session.ts";
import { QuietLink, TaskButton } from "../ui/buttons.tsx";
import { Input } from "../ui/fields.tsx";
import { Form, Submit, type Values } from "../ui/form.tsx";
import { AuthPage } from "../ui/page.tsx";

export function WorkspaceForm({ onMade }: { onMade(id: string): unknown }): ReactNode {
  async function create(values: Values): Promise<void> {
    await onMade((await client.workspaces.create({ name: values.text("name") })).id);
  }
  if (useUser().sso_workspace_id) return <Confined />;
  return (
    <Form onSubmit={create} footer={<Submit size="3">{t("Create workspace")}</Submit>}>
      <Input
        name="name"
        label={t("Workspace name")}
        placeholder={t("Your company or team")}
        maxLength={200}
        autoFocus
        required
      />
    </Form>
  );
}

export function NewWorkspace(): ReactNode {
  const user = useUser();
  const [, navigate] = useLocation();
  const hasOthers = Boolean(useWorkspaces().data?.length);
  const leave = (): Promise<void> => signOut().then(() => navigate("/sign-in"));
  const deleted = useQuery({
    queryKey: ["some-deleted-workspaces"],
    queryFn: () => client.workspaces.listDeleted({}),
    enabled: !user.sso_workspace_id,
  });

  const footer = hasOthers ? (
    <Link href="/">{t("Back to your workspace")}</Link>
  ) : (
    <>
      {rich("You are signed in as {email}.", { email: <Link href="/account">{user.email}</Link> })}{" "}
      <TaskButton size="1" task={leave}>
        {t("Sign out")}
      </TaskButton>
    </>
  );
  return (
    <AuthPage
      title={t("Create a workspace")}
      description={t("It holds a team, with its members, keys and plan.")}
      footer={footer}
    >
      <ReceivedInvitations />
      <WorkspaceForm onMade={(id) => navigate(`/w/${id}/members`)} />
      {deleted.data?.data.some((each) => !each.deleted_by_operator) && (
        <QuietLink size="3" href="/account">
          {t("Restore a deleted workspace")}
        </QuietLink>
      )}
      {isSystemAdmin(user) && (
        <QuietLink size="3" href="/backoffice">
          {t("Go to the backoffice")}
        </QuietLink>
      )}
    </AuthPage>
  );
}
