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
import { ResourceMenu } from "./dialogs.tsx";
import { AGENTS, type Kind, PROMPTS, type Resource, textOf } from "./kinds.ts";
import { RunPanel } from "./run-panel.tsx";

function Detail({ kind }: { kind: Kind }): ReactNode {
  const { workspace, api, can, href } = useWorkspace();
  const { item: id } = useParams<{ item: string }>();
  const words = kind.words();
  const credentials = useCredentials();
  const query = useQuery<Resource>({
    queryKey: [workspace.id, kind.noun, id],
    queryFn: () => api[kind.group].get({ id }),
  });
  return (
    <Loaded query={query}>
      {(resource) => (
        <Page
          title={resource.name}
          description={resource.description}
          back={[href(kind.group), words.title]}
          actions={<ResourceMenu kind={kind} resource={resource} exit={href(kind.group)} />}
        >
          <Section title={words.field}>
            <Verbatim value={textOf(resource) || t("Nothing written yet.")} />
            <Facts
              facts={[
                [t("Model"), resource.model ?? t("Default")],
                [t("Credential"), credentialLabel(credentials, resource.credential_id)],
                [t("Created by"), resource.created_by_name],
                [t("Updated"), formatRelative(resource.updated_at)],
                [t("ID"), <code key="id">{resource.id}</code>],
              ]}
            />
          </Section>
          {can(`${kind.group}:execute`) && <RunPanel resource={resource} />}
        </Page>
      )}
    </Loaded>
  );
}

export const Agent = (): ReactNode => <Detail kind={AGENTS} />;
export const Prompt = (): ReactNode => <Detail kind={PROMPTS} />;
