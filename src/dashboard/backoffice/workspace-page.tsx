import { useQuery } from "@tanstack/react-query";
import type { ReactNode } from "react";
import { Link, useParams } from "wouter";
import type { AdminWorkspace, Member } from "../../client/index.ts";
import { usePlans } from "../billing/plans.ts";
import { UsageMeters } from "../billing/usage.tsx";
import { formatNumber } from "../lib/format.ts";
import { useKept } from "../lib/history.ts";
import { t } from "../lib/i18n.ts";
import { useList } from "../lib/queries.ts";
import { client, useUser } from "../lib/session.ts";
import { useViewAs } from "../support/start.tsx";
import { AdminCheckAccess } from "../support/why.tsx";
import { Facts, Tag, Titled, When } from "../ui/cells.tsx";
import { FormDialog } from "../ui/dialog.tsx";
import { useEffects } from "../ui/effects.tsx";
import { Loaded } from "../ui/feedback.tsx";
import { SearchBox } from "../ui/filters.tsx";
import { Page, Section } from "../ui/page.tsx";
import { RowMenu } from "../ui/row-menu.tsx";
import { Copyable } from "../ui/secret.tsx";
import { type Column, ListTable } from "../ui/table.tsx";
import { DealSection } from "./deal.tsx";
import { Ids, Metadata } from "./ids.tsx";
import { RoleCell } from "./role-cell.tsx";
import { planLabel, WorkspaceMenu } from "./workspaces.tsx";

const LIST = "/backoffice/workspaces";

const columns = (): Column<Member & { role_name: string | null }>[] => [
  {
    title: t("Member"),
    cell: ({ user_id: id, name, email, suspended }) => (
      <Titled
        avatar={name}
        title={<Link href={`/backoffice/accounts/${id}`}>{name}</Link>}
        detail={email}
        badge={suspended && <Tag value="suspended" />}
      />
    ),
  },
  { title: t("Role"), cell: (member) => <RoleCell {...member} /> },
  { title: t("Joined"), cell: (member) => <When time={member.joined_at} />, isLabelled: true },
];

function HandOver({ workspace, member }: { workspace: AdminWorkspace; member: Member }): ReactNode {
  const { id, name, owner_email: owner } = workspace;
  const input = { id, user_id: member.user_id };
  const effects = useEffects(client.dryRuns.adminTransfer, input);
  return (
    <FormDialog
      title={t("Hand {workspace} over?", { workspace: name })}
      description={t("{email} becomes its owner, and {owner} stays a member. Check that the owner is really lost.", {
        email: member.email,
        owner,
      })}
      submit={t("Hand over")}
      isDestructive
      effects={effects}
      confirmWith={name}
      onSubmit={() =>
        client.admin
          .transfer(input)
          .then(() => t("{name} now owns {workspace}.", { name: member.name, workspace: name }))
      }
    />
  );
}

function MemberMenu({ workspace, member }: { workspace: AdminWorkspace; member: Member }): ReactNode {
  const isSelf = useUser().id === member.user_id;
  const viewAs = useViewAs(workspace.id, member);
  const dialog = <HandOver workspace={workspace} member={member} />;
  const suspended = member.suspended ? t("A suspended account cannot become the owner.") : undefined;
  const reason = isSelf ? t("You cannot hand a workspace to yourself.") : suspended;
  const items = [
    { label: t("Check access"), dialog: <AdminCheckAccess workspaceId={workspace.id} member={member} /> },
    viewAs,
    member.role !== "owner" && { label: t("Make owner"), dialog, isDestructive: true, reason },
  ];
  return <RowMenu subject={member.email} items={items} />;
}

function Members({ workspace }: { workspace: AdminWorkspace }): ReactNode {
  const { id } = workspace;
  const [q, setQ] = useKept("q", "");
  const list = useList(["all-members", id, q], (at) => client.admin.members({ ...at, id, q }));
  return (
    <Section
      isBare
      title={t("Members")}
      description={workspace.members > 1 && t("If the owner is lost, make another member the owner.")}
      actions={<SearchBox label={t("Search members")} initial={q} onSearch={setQ} />}
    >
      <ListTable
        label={t("Members")}
        list={list}
        columns={columns()}
        keyOf={(member) => member.user_id}
        actions={(member) => <MemberMenu workspace={workspace} member={member} />}
      />
    </Section>
  );
}

/** Whoever may pick any account as the owner could pick their own, so this takes the operator too. */
function NoSuccessor({ workspace }: { workspace: AdminWorkspace }): ReactNode {
  const description = t(
    "Nobody else is here to take over, and the backoffice can let nobody in. Have the successor make an account, and ask the operator to run this with its address. You can then make them the owner.",
  );
  return (
    <Section title={t("If the owner is lost")} description={description}>
      <Copyable text={`npx --no rolecall admin successor ${workspace.id} EMAIL --remote`} />
    </Section>
  );
}

export function WorkspacePage(): ReactNode {
  const { id } = useParams<{ id: string }>();
  const plans = usePlans().data;
  const query = useQuery({ queryKey: ["any-workspace", id], queryFn: () => client.admin.getWorkspace({ id }) });
  return (
    <Loaded query={query}>
      {(workspace) => (
        <Page
          title={workspace.name}
          description={t("Owned by {owner}", { owner: workspace.owner_email })}
          back={[LIST, t("Workspaces")]}
          actions={plans && <WorkspaceMenu plans={plans} workspace={workspace} exit={LIST} />}
        >
          <div className="panel padded form">
            <Ids of={workspace} />
            <Facts
              facts={[
                [t("Plan"), plans ? planLabel(plans, workspace.plan) : workspace.plan],
                [t("Members"), formatNumber(workspace.members)],
                [t("Created"), <When key="created" time={workspace.created_at} />],
              ]}
            />
          </div>
          <UsageMeters workspaceId={id} read={() => client.backend.usage({ id })} />
          {plans?.[0]?.feature_names && <DealSection workspace={workspace} catalogue={plans[0]} />}
          <Metadata of={workspace} />
          <Members workspace={workspace} />
          {workspace.members === 1 && <NoSuccessor workspace={workspace} />}
        </Page>
      )}
    </Loaded>
  );
}
