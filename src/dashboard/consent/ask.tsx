// The question that both consent pages put: may this client act for you, in which workspace, and how far?
import { Flex, Text } from "@radix-ui/themes";
import { useQuery } from "@tanstack/react-query";
import { type ReactNode, useEffect, useState } from "react";
import type { Question } from "../../contract/api/consent.ts";
import { ChooseWorkspace, OtherAccount } from "../apps/choose-workspace.tsx";
import { hasCode } from "../lib/errors.ts";
import { t } from "../lib/i18n.ts";
import { product } from "../lib/product.ts";
import { client, useWorkspaces } from "../lib/session.ts";
import { lastWorkspace } from "../lib/storage.ts";
import { Requirement } from "../shell/notices.tsx";
import { QuietButton, TaskButton } from "../ui/buttons.tsx";
import { Facts } from "../ui/cells.tsx";
import { useDialog } from "../ui/dialog-host.tsx";
import { Loaded, Loading, Note } from "../ui/feedback.tsx";
import { Check, SelectInput } from "../ui/fields.tsx";
import { Form, Submit } from "../ui/form.tsx";
import { AuthPage } from "../ui/page.tsx";

export interface Choice {
  workspace_id: string;
  scopes: string[];
}

type Fact = [label: string, value: ReactNode];

interface AskProps {
  question: Question;
  facts: Fact[];
  warning?: ReactNode;
  onAllow(choice: Choice): Promise<void>;
  onCancel(): Promise<void> | void;
}

/** Says what the workspace requires of a sign-in, until the person has met it or turns back. */
function UntilMet({ workspaceId, onDone }: { workspaceId: string; onDone(): void }): ReactNode {
  const { error, isPending } = useQuery({
    queryKey: ["consent-standing", workspaceId],
    queryFn: () => client.inWorkspace(workspaceId).connections.getPolicy(),
    // Going on while two-factor is being set up would take the new recovery codes off the screen.
    enabled: !useDialog().isOpen,
    gcTime: 0,
  });
  const isUnmet = hasCode(error, "mfa_required", "sso_required");
  useEffect(() => {
    if (!isPending && !isUnmet) onDone();
  }, [isPending, isUnmet, onDone]);
  if (!isUnmet) return <Loading />;
  return (
    <main className="auth-page">
      <Requirement code={error.code} workspaceId={workspaceId} />
      <QuietButton onClick={onDone}>{t("Choose another workspace")}</QuietButton>
    </main>
  );
}

export function Ask({ question, facts, warning, onAllow, onCancel }: AskProps): ReactNode {
  const { name, vouched, published_by: publisher, resource } = question;
  const workspaces = useWorkspaces();
  const [picked, setPicked] = useState(lastWorkspace.read);
  const [unticked, setUnticked] = useState<string[]>([]);
  const [refusal, setRefusal] = useState<unknown>();
  const scopes = question.scopes.map(({ scope }) => scope).filter((scope) => !unticked.includes(scope));
  const toggle = (scope: string, isOn: boolean): void =>
    setUnticked(isOn ? unticked.filter((other) => other !== scope) : [...unticked, scope]);
  function pick(id: string): void {
    setPicked(id);
    setRefusal(undefined);
    // Single sign-on leaves the page, and comes back to it.
    lastWorkspace.write(id);
  }
  const allow = (workspace_id: string): Promise<void> =>
    onAllow({ workspace_id, scopes }).catch((error: unknown) => {
      setRefusal(error);
      throw error;
    });
  const shown: Fact[] = [...facts];
  if (publisher) shown.push([t("Published by"), publisher]);
  if (resource) shown.push([t("For use with"), t(resource.name)]);

  function page(all: { id: string; name: string }[]): ReactNode {
    const id = (all.find((workspace) => workspace.id === picked) ?? all[0])?.id;
    if (!id) {
      const onMade = (made: string): Promise<void> => workspaces.refetch().then(() => pick(made));
      return <ChooseWorkspace workspaces={[]} startsNew onPick={onMade} />;
    }
    if (hasCode(refusal, "mfa_required", "sso_required"))
      return <UntilMet workspaceId={id} onDone={() => setRefusal(undefined)} />;
    const isBarred = hasCode(refusal, "forbidden") && refusal.details?.reason === "client_not_allowed";
    const footer = (
      <>
        {isBarred && (
          <Facts facts={[[t("Its client ID, for your admin"), <code key="id">{question.client_id}</code>]]} />
        )}
        <Flex gap="3" justify="end">
          <TaskButton size="3" task={async () => onCancel()}>
            {t("Cancel")}
          </TaskButton>
          <Submit size="3" disabled={scopes.length === 0}>
            {t("Allow")}
          </Submit>
        </Flex>
      </>
    );
    return (
      <AuthPage title={t("Let “{app}” act for you?", { app: vouched ? t(name) : name })} footer={<OtherAccount />}>
        {!vouched && (
          <Note tone="warning">
            {t(
              "{product} has not verified this app, and any app can take any name. Allow it only if you have just asked it to connect.",
              { product: product.name },
            )}
          </Note>
        )}
        {warning}
        <Facts facts={shown} />
        <Form onSubmit={() => allow(id)} footer={footer}>
          <SelectInput
            name="workspace_id"
            label={t("Workspace")}
            value={id}
            options={all.map((workspace) => [workspace.id, workspace.name])}
            onChange={({ target }) => pick(target.value)}
          />
          <fieldset className="field">
            <legend>{t("It will be able to")}</legend>
            {question.scopes.map(({ scope, description }) => (
              <Check key={scope} checked={scopes.includes(scope)} onCheckedChange={(isOn) => toggle(scope, !!isOn)}>
                {t(description)}
              </Check>
            ))}
            <Text as="p" size="1" color="gray">
              {scopes.length === 0
                ? t("Tick at least one, or cancel.")
                : t("It can never do more than you can. You can disconnect it on your account page.")}
            </Text>
          </fieldset>
        </Form>
      </AuthPage>
    );
  }
  return <Loaded query={workspaces}>{page}</Loaded>;
}
