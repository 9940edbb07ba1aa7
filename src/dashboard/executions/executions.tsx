import { Activity } from "lucide-react";
import type { ReactNode } from "react";
import { Link } from "wouter";
import type { Execution } from "../../client/index.ts";
import { formatDuration, formatNumber } from "../lib/format.ts";
import { useKept } from "../lib/history.ts";
import { t } from "../lib/i18n.ts";
import { useList } from "../lib/queries.ts";
import { useWorkspace } from "../lib/workspace.ts";
import { Tag, Titled, When } from "../ui/cells.tsx";
import { Filter } from "../ui/filters.tsx";
import { Page } from "../ui/page.tsx";
import { type Column, ListTable } from "../ui/table.tsx";

const STATUSES = ["completed", "failed", "running"] as const;

export function Executions(): ReactNode {
  const { workspace, api, href } = useWorkspace();
  const [status, setStatus] = useKept<Execution["status"] | undefined>("status", undefined);
  const list = useList([workspace.id, "executions", status], (at) => api.executions.list({ ...at, status }), {
    byCursor: true,
    isLive: true,
    isUnsettled: (execution) => execution.status === "running",
  });
  const columns: Column<Execution>[] = [
    {
      title: t("Execution"),
      cell: ({ id, resource, created_by_name: runner }) => (
        <Titled
          title={<Link href={href(`executions/${id}`)}>{resource.name}</Link>}
          detail={
            resource.type === "agent"
              ? t("Agent, run by {name}", { name: runner })
              : t("Prompt, run by {name}", { name: runner })
          }
        />
      ),
    },
    { title: t("Status"), cell: (execution) => <Tag value={execution.status} /> },
    { title: t("Duration"), cell: (execution) => formatDuration(execution.duration_ms) },
    {
      title: t("Tokens"),
      cell: ({ token_usage: usage }) => (usage ? formatNumber(usage.total_tokens) : "–"),
      isLabelled: true,
    },
    { title: t("Started"), cell: (execution) => <When time={execution.created_at} /> },
  ];
  return (
    <Page title={t("Executions")} description={t("Every run of an agent or a prompt, newest first.")}>
      <div className="toolbar">
        <Filter label={t("Status")} all={t("Any status")} values={STATUSES} picked={status} onChange={setStatus} />
      </div>
      <ListTable
        label={t("Executions")}
        list={list}
        columns={columns}
        isFiltered={status !== undefined}
        empty={{
          icon: Activity,
          title: t("Nothing has run yet"),
          text: t("Run an agent or a prompt, and it shows here."),
        }}
      />
    </Page>
  );
}
