import { useQuery } from "@tanstack/react-query";
import { UserPlus, Users } from "lucide-react";
import type { ReactNode } from "react";
import { Link, useParams } from "wouter";
import type { Group, GroupMember } from "../../client/index.ts";
import { formatDate, sentences } from "../lib/format.ts";
import { useKept } from "../lib/history.ts";
import { t } from "../lib/i18n.ts";
import { useList } from "../lib/queries.ts";
import { useWorkspace } from "../lib/workspace.ts";
import { HeldGrants } from "../sharing/held-grants.tsx";
import { idOf, isGroup, SubjectCell } from "../sharing/names.tsx";
import { Tag, Titled } from "../ui/cells.tsx";
import { Loaded, Note } from "../ui/feedback.tsx";
import { SearchBox } from "../ui/filters.tsx";
import { NewButton } from "../ui/new-button.tsx";
import { Page, Section } from "../ui/page.tsx";
import { RowMenu } from "../ui/row-menu.tsx";
import { type Column, ListTable } from "../ui/table.tsx";
import { AddToGroup, DIRECTORY_DECIDES, GroupDialog, GroupMenu, RemoveFromGroup } from "./dialogs.tsx";

export function Groups(): ReactNode {
  const { workspace, api, whyNot, href } = useWorkspace();
  const [q, setQ] = useKept("q", "");
  const list = useList([workspace.id, "groups", q], (at) => api.groups.list({ ...at, q }));
  const columns: Column<Group>[] = [
    {
      title: t("Name"),
      cell: ({ id, name, managed_by_directory: isListed }) => (
        <Titled
          title={<Link href={href(`groups/${id}`)}>{name}</Link>}
          badge={isListed && <Tag value="from the directory" />}
        />
      ),
    },
    {
      title: t("Created"),
      cell: ({ created_at: time }) => <time dateTime={time}>{formatDate(time)}</time>,
      isLabelled: true,
    },
  ];
  const create = <NewButton label={t("New group")} dialog={<GroupDialog />} reason={whyNot("workspace:access")} />;
  return (
    <Page
      title={t("Groups")}
      description={t("Share with many people at once. A group can hold other groups.")}
      actions={create}
    >
      <div className="toolbar">
        <SearchBox label={t("Search groups")} initial={q} onSearch={setQ} />
      </div>
      <ListTable
        label={t("Groups")}
        list={list}
        columns={columns}
        actions={(group) => <GroupMenu group={group} />}
        isFiltered={q !== ""}
        empty={{ icon: Users, title: t("No groups yet"), text: t("Make one for a team or a department.") }}
      />
    </Page>
  );
}

function GroupMembers({ group }: { group: Group }): ReactNode {
  const { workspace, api, whyNot, href } = useWorkspace();
  const { id } = group;
  const list = useList([workspace.id, "group members", id], (at) => api.groups.members({ id, ...at }));
  const reason = group.managed_by_directory ? t(DIRECTORY_DECIDES) : whyNot("workspace:access");
  const link = (who: GroupMember): ReactNode =>
    isGroup(who) ? <Link href={href(`groups/${idOf(who.subject)}`)}>{who.name}</Link> : undefined;
  function menu(who: GroupMember): ReactNode {
    const dialog = <RemoveFromGroup group={group} who={who} />;
    return (
      <RowMenu subject={who.name ?? ""} items={[{ label: t("Remove from group"), dialog, isDestructive: true }]} />
    );
  }
  const add = (
    <NewButton
      label={t("Add people or groups")}
      icon={UserPlus}
      dialog={<AddToGroup group={group} />}
      reason={reason}
    />
  );
  return (
    <Section isBare title={t("In this group")} actions={add}>
      <ListTable
        label={t("In this group")}
        list={list}
        columns={[{ title: t("Name"), cell: (who) => <SubjectCell of={who} title={link(who)} /> }]}
        keyOf={({ subject }) => subject}
        actions={reason ? undefined : menu}
        empty={{ icon: Users, title: t("Nobody yet"), text: t("Whoever is added gets what is shared with the group.") }}
      />
    </Section>
  );
}

function GroupGrants({ id }: Group): ReactNode {
  const { workspace, api } = useWorkspace();
  const list = useList([workspace.id, "held", id], (at) => api.grants.ofGroup({ id, ...at }), { byCursor: true });
  return (
    <Section isBare title={t("Shared with it")}>
      <HeldGrants list={list} empty={t("Open something under Sharing, and share it with this group.")} />
    </Section>
  );
}

export function GroupPage(): ReactNode {
  const { workspace, api, can, href } = useWorkspace();
  const { item: id = "" } = useParams();
  const query = useQuery({ queryKey: [workspace.id, "group", id], queryFn: () => api.groups.get({ id }) });
  const list = href("groups");
  return (
    <Loaded query={query}>
      {(group) => (
        <Page title={group.name} back={[list, t("Groups")]} actions={<GroupMenu group={group} exit={list} />}>
          {group.managed_by_directory && (
            <Note>{sentences(t(DIRECTORY_DECIDES), t("You can still share with it."))}</Note>
          )}
          <GroupMembers group={group} />
          {can("workspace:access") && <GroupGrants {...group} />}
        </Page>
      )}
    </Loaded>
  );
}
