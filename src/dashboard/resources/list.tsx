import type { ReactNode } from "react";
import { Link } from "wouter";
import { capitalize } from "../lib/format.ts";
import { useKept } from "../lib/history.ts";
import { t } from "../lib/i18n.ts";
import { useList } from "../lib/queries.ts";
import { useWorkspace } from "../lib/workspace.ts";
import { Titled, When } from "../ui/cells.tsx";
import { SearchBox } from "../ui/filters.tsx";
import { NewButton } from "../ui/new-button.tsx";
import { Page } from "../ui/page.tsx";
import { type Column, ListTable } from "../ui/table.tsx";
import { ResourceDialog, ResourceMenu } from "./dialogs.tsx";
import { AGENTS, type Kind, PROMPTS, type Resource } from "./kinds.ts";

function ResourceList({ kind }: { kind: Kind }): ReactNode {
  const { workspace, api, whyNot, href } = useWorkspace();
  const { group, noun } = kind;
  const [q, setQ] = useKept("q", "");
  const list = useList<Resource>([workspace.id, group, q], (at) => api[group].list({ ...at, q }));
  const columns: Column<Resource>[] = [
    {
      title: t("Name"),
      cell: (row) => (
        <Titled title={<Link href={href(`${group}/${row.id}`)}>{row.name}</Link>} detail={row.description} />
      ),
    },
    { title: t("Model"), cell: (row) => row.model ?? t("Default"), isLabelled: true },
    { title: t("Created by"), cell: (row) => row.created_by_name, isLabelled: true },
    { title: t("Updated"), cell: (row) => <When time={row.updated_at} />, isLabelled: true },
  ];
  const create = (
    <NewButton
      label={group === "agents" ? t("New agent") : t("New prompt")}
      reason={whyNot(`${group}:write`)}
      dialog={<ResourceDialog kind={kind} />}
    />
  );
  return (
    <Page title={capitalize(group)} description={kind.purpose} actions={create}>
      <div className="toolbar">
        <SearchBox label={t("Search {group}", { group })} initial={q} onSearch={setQ} />
      </div>
      <ListTable
        label={capitalize(group)}
        list={list}
        columns={columns}
        keyOf={({ id }) => id}
        actions={(resource) => <ResourceMenu kind={kind} resource={resource} />}
        isFiltered={q !== ""}
        empty={{
          icon: kind.icon,
          title: t("No {group} yet", { group }),
          text: `Create the first ${noun}, then try it right here.`,
        }}
      />
    </Page>
  );
}

export const Agents = (): ReactNode => <ResourceList kind={AGENTS} />;
export const Prompts = (): ReactNode => <ResourceList kind={PROMPTS} />;
