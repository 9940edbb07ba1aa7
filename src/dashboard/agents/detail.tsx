import { useQuery } from "@tanstack/react-query";
import type { ReactNode } from "react";
import { useParams } from "wouter";
import { formatRelative } from "../lib/format.ts";
import { t } from "../lib/i18n.ts";
import { useWorkspace } from "../lib/workspace.ts";
import { Facts, Verbatim } from "../ui/cells.tsx";
import { Loaded } from "../ui/feedback.tsx";
import { Page, Section } from "../ui/page.tsx";
import { credentialLabel, useCredentials } from "./credentials.ts";
import { RunnableMenu } from "./dialogs.tsx";
import { AGENTS, type Kind, PROMPTS, type Runnable, textOf } from "./kinds.ts";
import { RunPanel } from "./run-panel.tsx";

function Detail({ kind }: { kind: Kind }): ReactNode {
  const { workspace, api, can, href } = useWorkspace();
  const { item: id } = useParams<{ item: string }>();
  const words = kind.words();
  const credentials = useCredentials();
  const query = useQuery<Runnable>({
    queryKey: [workspace.id, kind.noun, id],
    queryFn: () => api[kind.group].get({ id }),
  });
  return (
    <Loaded query={query}>
      {(runnable) => (
        <Page
          title={runnable.name}
          description={runnable.description}
          back={[href(kind.group), words.title]}
          actions={<RunnableMenu kind={kind} runnable={runnable} exit={href(kind.group)} />}
        >
          <Section title={words.field}>
            <Verbatim value={textOf(runnable) || t("Nothing written yet.")} />
            <Facts
              facts={[
                [t("Model"), runnable.model ?? t("Default")],
                [t("Credential"), credentialLabel(credentials, runnable.credential_id)],
                [t("Created by"), runnable.created_by_name],
                [t("Updated"), formatRelative(runnable.updated_at)],
                [t("ID"), <code key="id">{runnable.id}</code>],
              ]}
            />
          </Section>
          {can(`${kind.group}:execute`) && <RunPanel runnable={runnable} />}
        </Page>
      )}
    </Loaded>
  );
}

export const Agent = (): ReactNode => <Detail kind={AGENTS} />;
export const Prompt = (): ReactNode => <Detail kind={PROMPTS} />;
