import { useQuery } from "@tanstack/react-query";
import type { ReactNode } from "react";
import { useParams } from "wouter";
import type { Execution, Span, Trace } from "../../client/index.ts";
import { formatDuration, formatMoment } from "../lib/format.ts";
import { t } from "../lib/i18n.ts";
import { fromServer } from "../lib/words.ts";
import { useWorkspace } from "../lib/workspace.ts";
import { Facts, Tag, Titled, Verbatim } from "../ui/cells.tsx";
import { Loaded, Note } from "../ui/feedback.tsx";
import { Page, Section } from "../ui/page.tsx";

const POLL_MS = 2000;

function Waterfall({ trace }: { trace: Trace }): ReactNode {
  const startMs = Math.min(...trace.spans.map((span) => Date.parse(span.started_at)));
  const share = (ms: number): number => (100 * ms) / Math.max(1, trace.duration_ms ?? 1);

  function row(span: Span): ReactNode {
    const attributes = Object.entries(span.attributes).map(([name, value]) => `${name}: ${value}`);
    const bar = {
      marginLeft: `${Math.min(99, share(Date.parse(span.started_at) - startMs))}%`,
      width: `${span.duration_ms === null ? 100 : share(span.duration_ms)}%`,
    };
    return (
      <li key={span.span_id} data-nested={span.parent_span_id !== null}>
        <Titled
          title={span.name}
          detail={attributes.length > 0 && <code>{attributes.join(" · ")}</code>}
          badge={span.status !== "completed" && <Tag value={span.status} />}
        />
        <span className="span-track" data-accent-color={span.status === "failed" ? "red" : undefined}>
          <span style={bar} />
        </span>
        <span>{formatDuration(span.duration_ms)}</span>
      </li>
    );
  }

  return <ol className="spans">{trace.spans.map(row)}</ol>;
}

function TraceSection({ execution: { trace_id: id, status } }: { execution: Execution }): ReactNode {
  const { workspace, api } = useWorkspace();
  const query = useQuery({
    queryKey: [workspace.id, "trace", id, status],
    queryFn: () => api.traces.get({ trace_id: id }),
  });
  return (
    <Section title={t("Trace")} description={<code>{id}</code>}>
      <Loaded query={query}>{(trace) => <Waterfall trace={trace} />}</Loaded>
    </Section>
  );
}

export function ExecutionPage(): ReactNode {
  const { workspace, api, can, href } = useWorkspace();
  const { item: id } = useParams<{ item: string }>();
  const query = useQuery({
    queryKey: [workspace.id, "execution", id],
    queryFn: () => api.executions.get({ id }),
    refetchInterval: ({ state }) => state.data?.status === "running" && POLL_MS,
  });
  return (
    <Loaded query={query}>
      {(execution) => {
        const usage = execution.token_usage;
        return (
          <Page
            title={execution.resource.name}
            description={t("Run by {name} on {time}.", {
              name: execution.created_by_name,
              time: formatMoment(execution.created_at),
            })}
            back={[href("executions"), t("Executions")]}
          >
            {execution.error && <Note tone="problem">{fromServer(execution.error)}</Note>}
            <div className="panel padded">
              <Facts
                facts={[
                  [t("Status"), <Tag key="status" value={execution.status} />],
                  [t("Model"), execution.model],
                  [t("Duration"), formatDuration(execution.duration_ms)],
                  [
                    t("Tokens"),
                    usage
                      ? t("{input, number} in, {output, number} out", {
                          input: usage.prompt_tokens,
                          output: usage.completion_tokens,
                        })
                      : "–",
                  ],
                ]}
              />
            </div>
            <Section title={t("Input")}>
              <Verbatim value={execution.input} />
            </Section>
            {execution.output && (
              <Section title={t("Output")}>
                <Verbatim value={execution.output.content} />
              </Section>
            )}
            {can("traces:read") && <TraceSection execution={execution} />}
          </Page>
        );
      }}
    </Loaded>
  );
}
