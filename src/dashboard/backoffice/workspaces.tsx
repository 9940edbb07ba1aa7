import { Badge } from "@radix-ui/themes";
import { Building2 } from "lucide-react";
import type { ReactNode } from "react";
import { Link, useSearchParams } from "wouter";
import type { AdminWorkspace, Plan } from "../../client/index.ts";
import { DeletedWorkspaces } from "../account/deleted-workspaces.tsx";
import { planName, usePlans } from "../billing/plans.ts";
import { formatNumber } from "../lib/format.ts";
import { useKept } from "../lib/history.ts";
import { t } from "../lib/i18n.ts";
import { useList } from "../lib/queries.ts";
import { client, useAuthOptions } from "../lib/session.ts";
import { DeleteWorkspace } from "../settings/delete-workspace.tsx";
import { Titled, When } from "../ui/cells.tsx";
import { FormDialog } from "../ui/dialog.tsx";
import { Loaded } from "../ui/feedback.tsx";
import { SelectInput } from "../ui/fields.tsx";
import { SearchBox } from "../ui/filters.tsx";
import type { Values } from "../ui/form.tsx";
import { RowMenu } from "../ui/row-menu.tsx";
import { type Option, Select } from "../ui/select.tsx";
import { type Column, ListTable } from "../ui/table.tsx";
import { useStats } from "./stats.ts";

/** Also for a plan that is no longer configured. */
export function planLabel(plans: Plan[], id: string): string {
  return plans.some((plan) => plan.id === id) ? planName(plans, id) : t("{plan} (not configured)", { plan: id });
}

const columnsFor = (plans: Plan[]): Column<AdminWorkspace>[] => [
  {
    title: t("Workspace"),
    cell: ({ id, name, owner_email }) => (
      <Titled title={<Link href={`/backoffice/workspaces/${id}`}>{name}</Link>} detail={owner_email} />
    ),
  },
  {
    title: t("Plan"),
    cell: ({ plan }) => (
      <Badge color="gray" highContrast className="plan-badge">
        {planLabel(plans, plan)}
      </Badge>
    ),
  },
  { title: t("Members"), cell: ({ members }) => formatNumber(members), isLabelled: true },
  { title: t("Created"), cell: (workspace) => <When time={workspace.created_at} />, isLabelled: true },
];

interface WorkspaceMenuProps {
  plans: Plan[];
  workspace: AdminWorkspace;
  /** Where to go once it is deleted, from its own page. */
  exit?: string;
}

export function WorkspaceMenu({ plans, workspace, exit }: WorkspaceMenuProps): ReactNode {
  const { id, name, plan: current } = workspace;
  const graceDays = useAuthOptions()?.deletion_grace_days;
  async function save(values: Values): Promise<string> {
    const plan = values.text("plan");
    await client.admin.updateWorkspace({ id, plan });
    return t("{workspace} is now on the {plan} plan.", { workspace: name, plan: planName(plans, plan) });
  }
  const description = t("A plan with too few seats removes nobody, but nobody new can join.");
  const dialog = (
    <FormDialog
      title={t("Set the plan of {workspace}", { workspace: name })}
      description={description}
      submit={t("Set plan")}
      onSubmit={save}
    >
      <SelectInput
        name="plan"
        label={t("Plan")}
        defaultValue={current}
        options={plans.map((plan) => [plan.id, t(plan.name)])}
      />
    </FormDialog>
  );
  const remove = (
    <DeleteWorkspace
      name={name}
      lead={t("It belongs to {owner}.", { owner: workspace.owner_email })}
      undo={
        graceDays
          ? t("It can be restored here for {days, plural, one {# day} other {# days}}, and not by its owner.", {
              days: graceDays,
            })
          : t("This cannot be undone.")
      }
      exit={exit}
      onDelete={(proof) => client.admin.deleteWorkspace({ id, ...proof })}
    />
  );
  const items = [
    { label: t("Set plan"), dialog },
    { label: t("Delete workspace"), dialog: remove, isDestructive: true },
  ];
  return <RowMenu subject={name} items={items} />;
}

export function Workspaces(): ReactNode {
  const [q, setQ] = useKept("q", "");
  const [search, setSearch] = useSearchParams();
  const plan = search.get("plan") || undefined;
  const plans = usePlans();
  const offered = plans.data ?? [];
  const missing = Object.keys(useStats().data?.missing_plans ?? {});
  const ids = new Set([...offered.map(({ id }) => id), ...missing, ...(plan ? [plan] : [])]);
  const options = [...ids].map((id): Option => [id, planLabel(offered, id)]);
  const list = useList(["all-workspaces", q, plan], (at) => client.admin.workspaces({ ...at, q, plan }));
  const deleted = useList(["all-deleted-workspaces", q], (at) => client.admin.deletedWorkspaces({ ...at, q }));
  return (
    <Loaded query={plans}>
      {() => (
        <>
          <div className="toolbar">
            <SearchBox
              label={t("Search workspaces")}
              placeholder={t("Name, ID or owner’s address")}
              initial={q}
              onSearch={setQ}
            />
            <Select
              aria-label={t("Filter by plan")}
              options={[["", t("All plans")], ...options]}
              value={plan ?? ""}
              onChange={({ target: { value } }) => setSearch(value ? { plan: value } : {}, { replace: true })}
            />
          </div>
          <ListTable
            label={t("Workspaces")}
            list={list}
            columns={columnsFor(offered)}
            actions={(workspace) => <WorkspaceMenu plans={offered} workspace={workspace} />}
            isFiltered={q !== "" || plan !== undefined}
            empty={{ icon: Building2, title: t("No workspaces yet"), text: t("They show here as people create them.") }}
          />
          <DeletedWorkspaces
            list={deleted}
            restore={(id) => client.admin.restoreWorkspace({ id })}
            purge={(id) => (proof) => client.admin.deleteWorkspace({ id, purge: true, ...proof })}
          />
        </>
      )}
    </Loaded>
  );
}
