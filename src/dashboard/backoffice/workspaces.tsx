import { Building2 } from "lucide-react";
import { type ReactNode, useState } from "react";
import type { AdminWorkspace } from "../../client/index.ts";
import { PLAN_IDS, PLANS } from "../../contract/plans.ts";
import { useList } from "../lib/queries.ts";
import { client } from "../lib/session.ts";
import { Tag, Titled, When } from "../ui/cells.tsx";
import { FormDialog } from "../ui/dialog.tsx";
import { SelectInput } from "../ui/fields.tsx";
import { SearchBox } from "../ui/filters.tsx";
import type { Values } from "../ui/form.tsx";
import { RowMenu } from "../ui/row-menu.tsx";
import { type Column, ListTable } from "../ui/table.tsx";

const COLUMNS: Column<AdminWorkspace>[] = [
  { title: "Workspace", cell: (workspace) => <Titled title={workspace.name} detail={workspace.owner_email} /> },
  { title: "Plan", cell: ({ plan }) => <Tag value={PLANS[plan].name} /> },
  { title: "Members", cell: ({ members }) => members, isLabelled: true },
  { title: "Created", cell: (workspace) => <When time={workspace.created_at} />, isLabelled: true },
];

function menuOf({ id, name, plan: current }: AdminWorkspace): ReactNode {
  async function save(values: Values): Promise<string> {
    const plan = PLAN_IDS.find((known) => known === values.text("plan")) ?? current;
    await client.admin.updateWorkspace({ id, plan });
    return `${name} is now on the ${PLANS[plan].name} plan.`;
  }
  const description = "A plan with too few seats removes nobody, but nobody new can join.";
  const dialog = (
    <FormDialog title={`Set the plan of ${name}`} description={description} submit="Set plan" onSubmit={save}>
      <SelectInput
        name="plan"
        label="Plan"
        defaultValue={current}
        options={PLAN_IDS.map((plan) => [plan, PLANS[plan].name])}
      />
    </FormDialog>
  );
  return <RowMenu subject={name} items={[{ label: "Set plan", dialog }]} />;
}

export function Workspaces(): ReactNode {
  const [q, setQ] = useState("");
  const list = useList(["all-workspaces", q], (at) => client.admin.workspaces({ ...at, q }));
  return (
    <>
      <div className="toolbar">
        <SearchBox label="Search workspaces" onSearch={setQ} />
      </div>
      <ListTable
        label="Workspaces"
        list={list}
        columns={COLUMNS}
        keyOf={({ id }) => id}
        actions={menuOf}
        isFiltered={q !== ""}
        empty={{ icon: Building2, title: "No workspaces yet", text: "They show here as people create them." }}
      />
    </>
  );
}
