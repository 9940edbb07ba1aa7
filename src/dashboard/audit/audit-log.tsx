import { Button, TextField } from "@radix-ui/themes";
import { Download, ScrollText, X } from "lucide-react";
import { type ReactNode, use, useId } from "react";
import { Link } from "wouter";
import type { AuditEntry, Client } from "../../client/index.ts";
import { usePlans } from "../billing/plans.ts";
import { download } from "../lib/download.ts";
import { useKept } from "../lib/history.ts";
import { rich, t } from "../lib/i18n.ts";
import { collect, useList } from "../lib/queries.ts";
import { WorkspaceContext } from "../lib/workspace.ts";
import { TaskButton } from "../ui/buttons.tsx";
import { Tag, When } from "../ui/cells.tsx";
import { RowMenu } from "../ui/row-menu.tsx";
import { type Option, Select } from "../ui/select.tsx";
import { type Column, ListTable } from "../ui/table.tsx";
import { actionName } from "./actions.ts";
import type { Names } from "./fields.ts";
import { changesOf, nameOf, sentenceOf } from "./sentences.ts";

function Sentence({ entry, names }: { entry: AuditEntry; names: Names }): ReactNode {
  const scope = use(WorkspaceContext);
  const parts = sentenceOf(entry, scope?.hasAgents, names).map(({ text, isName }, place) =>
    isName ? (
      <bdi key={place} className="strong">
        {text}
      </bdi>
    ) : (
      text
    ),
  );
  return (
    <>
      {entry.source === "product" && (
        <>
          <Tag value="activity" />{" "}
        </>
      )}
      {parts}
      <span className="titled-detail">{changesOf(entry, names).join(" · ")}</span>
      {!scope && entry.workspace_id && (
        <span className="titled-detail">
          {rich("In {workspace}", {
            workspace: (
              <Link href={`/backoffice/workspaces/${entry.workspace_id}`}>
                {entry.names.workspace ?? entry.workspace_id}
              </Link>
            ),
          })}
        </span>
      )}
    </>
  );
}

function whereAndWhen(): Column<AuditEntry>[] {
  return [
    { title: t("IP address"), cell: ({ ip }) => ip && <code>{ip}</code> },
    { title: t("When"), cell: (entry) => <When time={entry.created_at} /> },
  ];
}

/** The midnight, in the reader's time zone, at which a day begins. */
function startOf(day: string, daysLater = 0): string | undefined {
  const midnight = new Date(`${day}T00:00`);
  midnight.setDate(midnight.getDate() + daysLater);
  // A year is typed a digit at a time, and may not be whole yet.
  return /^[2-8]\d{3}-/.test(day) ? midnight.toISOString() : undefined;
}

function Day({ label, day, onChange }: { label: string; day: string; onChange(day: string): void }): ReactNode {
  const id = useId();
  return (
    <label className="inline-label" htmlFor={id}>
      {label}
      <TextField.Root id={id} type="date" defaultValue={day} onChange={(event) => onChange(event.target.value)} />
    </label>
  );
}

interface Focus {
  label: string;
  actor_id?: string;
  target_id?: string;
}

type Named = { id: string; name: string };

function byId(things: Named[] = []): Record<string, string> {
  return Object.fromEntries(things.map(({ id, name }) => [id, name]));
}

interface AuditLogProps {
  /** Whose log it is, for the cache. */
  owner: string;
  read: Client["audit"]["list"];
  actions: readonly string[];
  roles?: Named[];
}

export function AuditLog({ owner, read, actions, roles }: AuditLogProps): ReactNode {
  const [action, setAction] = useKept<string | undefined>("action", undefined);
  const [from, setFrom] = useKept("from", "");
  const [to, setTo] = useKept("to", "");
  const [focus, setFocus] = useKept<Focus | undefined>("focus", undefined);
  const filters = {
    action,
    from: startOf(from),
    to: startOf(to, 1),
    actor_id: focus?.actor_id,
    target_id: focus?.target_id,
  };
  const list = useList([owner, "audit", filters], (at) => read({ ...at, ...filters }), { byCursor: true });
  const types = use(WorkspaceContext)?.access.resource_types;
  const names = { roles: byId(roles), plans: byId(usePlans().data), types };
  const event: Column<AuditEntry> = { title: t("Event"), cell: (entry) => <Sentence entry={entry} names={names} /> };

  async function exportAll(): Promise<string> {
    const [{ toCsv }, entries] = await Promise.all([import("./csv.ts"), collect(read.all(filters))]);
    download(`audit-log-${new Date().toISOString().slice(0, 10)}.csv`, "text/csv", toCsv(entries, names));
    return t("Exported {count, plural, one {# event} other {# events}}.", { count: entries.length });
  }

  function menuOf({ actor, target, action }: AuditEntry): ReactNode {
    const by = { label: t("By {name}", { name: nameOf(actor) }), actor_id: actor.id ?? undefined };
    const about = { label: t("About {name}", { name: nameOf(target) }), target_id: target.id };
    const items = [
      actor.id !== null && { label: t("Only this actor"), onSelect: () => setFocus(by) },
      { label: t("Only this target"), onSelect: () => setFocus(about) },
    ];
    return <RowMenu subject={`${actionName(action)}, ${nameOf(target)}`} items={items} />;
  }

  return (
    <>
      <div className="toolbar">
        <Select
          aria-label={t("Event")}
          value={action ?? ""}
          options={[["", t("All events")], ...actions.map((each): Option => [each, actionName(each)])]}
          onChange={({ target }) => setAction(target.value || undefined)}
        />
        <Day label={t("From")} day={from} onChange={setFrom} />
        <Day label={t("To")} day={to} onChange={setTo} />
        <TaskButton className="toolbar-end" task={exportAll}>
          <Download /> {t("Export CSV")}
        </TaskButton>
      </div>
      {focus && (
        <div className="toolbar">
          <Button
            className="filter-chip"
            variant="soft"
            aria-label={t("Clear filter: {label}", { label: focus.label })}
            onClick={() => setFocus(undefined)}
          >
            <span>{focus.label}</span> <X />
          </Button>
        </div>
      )}
      <ListTable
        label={t("Audit log")}
        list={list}
        columns={[event, ...whereAndWhen()]}
        actions={menuOf}
        isFiltered={Object.values(filters).some(Boolean)}
        empty={{ icon: ScrollText, title: t("Nothing recorded"), text: t("Changes show here as they are made.") }}
      />
    </>
  );
}
