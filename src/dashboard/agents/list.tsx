import type { ReactNode } from "react";
import { Link } from "wouter";
import { useKept } from "../lib/history.ts";
import { t } from "../lib/i18n.ts";
import { useList } from "../lib/queries.ts";
import { useWorkspace } from "../lib/workspace.ts";
import { Titled, When } from "../ui/cells.tsx";
import { SearchBox } from "../ui/filters.tsx";
import { NewButton } from "../ui/new-button.tsx";
import { Page } from "../ui/page.tsx";
import { type Column, ListTable } from "../ui/table.tsx";
import { RunnableDialog, RunnableMenu } from "./dialogs.tsx";
import { AGENTS, type Kind, PROMPTS, type Runnable } from "./kinds.ts";

function RunnableList({ kind }: { kind: Kind }): ReactNode {
  const { workspace, api, whyNot, href } = useWorkspace();
  const { group } = kind;
  const words = kind.words();
  const [q, setQ] = useKept("q", "");
  const list = useList<Runnable>([workspace.id, group, q], (at) => api[group].list({ ...at, q }));
  const columns: Column<Runnable>[] = [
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
    <NewButton label={words.create} reason={whyNot(`${group}:write`)} dialog={<RunnableDialog kind={kind} />} />
  );
  return (
    <Page title={words.title} description={words.purpose} actions={create}>
      <div className="toolbar">
        <SearchBox label={words.search} initial={q} onSearch={setQ} />
      </div>
      <ListTable
        label={words.title}
        list={list}
        columns={columns}
        actions={(runnable) => <RunnableMenu kind={kind} runnable={runnable} />}
        isFiltered={q !== ""}
        empty={{ icon: kind.icon, title: words.none, text: words.start }}
      />
    </Page>
  );
}

export const Agents = (): ReactNode => <RunnableList kind={AGENTS} />;
export const Prompts = (): ReactNode => <RunnableList kind={PROMPTS} />;
