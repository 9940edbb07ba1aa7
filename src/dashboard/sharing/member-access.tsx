import { useQuery } from "@tanstack/react-query";
import { Users } from "lucide-react";
import type { ReactNode } from "react";
import { Link, useParams } from "wouter";
import type { Group, Member } from "../../client/index.ts";
import { t } from "../lib/i18n.ts";
import { useList } from "../lib/queries.ts";
import { useWorkspace } from "../lib/workspace.ts";
import { RoleTag } from "../roles/role-tag.tsx";
import { roleOf, useRoles } from "../roles/use-roles.ts";
import { Chips, Titled } from "../ui/cells.tsx";
import { Loaded } from "../ui/feedback.tsx";
import { Page, Section } from "../ui/page.tsx";
import { type Column, ListTable } from "../ui/table.tsx";
import { HeldGrants } from "./held-grants.tsx";
import { Through } from "./names.tsx";

function ByRole({ member }: { member: Member }): ReactNode {
  const { resource_types: types = [] } = useWorkspace().access;
  const role = roleOf(useRoles().data, member);
  const given = new Set(types.flatMap(({ roles }) => roles.flatMap(({ permissions }) => permissions)));
  const held = (role?.permissions ?? []).filter((permission) => given.has(permission));
  const names = held.map((permission) =>
    role?.own_only.includes(permission) ? t("{permission} (own)", { permission }) : permission,
  );
  const description = member.guest
    ? t("A guest reaches only what is shared with them, and nothing that is shared with everyone.")
    : role && (held.length > 0 ? t("It gives these on everything.") : t("It gives nothing of what can be shared."));
  return (
    <Section title={t("Workspace role")} description={description} actions={<RoleTag holder={member} />}>
      {held.length > 0 && <Chips names={names} most={30} />}
    </Section>
  );
}

function Access({ member }: { member: Member }): ReactNode {
  const { workspace, api, href } = useWorkspace();
  const { user_id } = member;
  const grants = useList([workspace.id, "held", user_id], (at) => api.grants.ofMember({ user_id, ...at }), {
    byCursor: true,
  });
  const groups = useList([workspace.id, "groups of", user_id], (at) => api.groups.ofMember({ user_id, ...at }));
  const columns: Column<Group & { through: string | null }>[] = [
    { title: t("Group"), cell: ({ id, name }) => <Titled title={<Link href={href(`groups/${id}`)}>{name}</Link>} /> },
    {
      title: t("Why"),
      cell: ({ through }) => (through ? <Through subject="" groups={[through]} /> : t("In it directly")),
    },
  ];
  return (
    <Page
      title={member.name}
      description={t("What {email} can reach, and why.", { email: member.email })}
      back={[href("members"), t("Members")]}
    >
      <ByRole member={member} />
      <Section isBare title={t("Shared with them")} description={t("Each role also holds on everything inside.")}>
        <HeldGrants list={grants} empty={t("They reach only what their workspace role allows.")} />
      </Section>
      <Section isBare title={t("Groups")}>
        <ListTable
          label={t("Their groups")}
          list={groups}
          columns={columns}
          empty={{ icon: Users, title: t("In no group"), text: t("Add them to one on its page.") }}
        />
      </Section>
    </Page>
  );
}

export function MemberAccess(): ReactNode {
  const { workspace, api } = useWorkspace();
  const { item = "" } = useParams();
  const query = useQuery({
    queryKey: [workspace.id, "member", item],
    queryFn: () => api.members.get({ user_id: item }),
  });
  return <Loaded query={query}>{(member) => <Access member={member} />}</Loaded>;
}
