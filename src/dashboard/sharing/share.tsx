// The sharing panel. It needs a workspace's scope and a DialogHost around it, and nothing of the pages or their router.

import { type UseQueryResult, useQuery } from "@tanstack/react-query";
import { Lock, SearchX, Share2, UserPlus, Users } from "lucide-react";
import { type ReactNode, useState } from "react";
import type { Grant, Holder, Shareable } from "../../client/index.ts";
import { hasCode } from "../lib/errors.ts";
import { rich, t } from "../lib/i18n.ts";
import { roleName } from "../lib/labels.ts";
import { type List, useList } from "../lib/queries.ts";
import { useWorkspace } from "../lib/workspace.ts";
import { useRoles } from "../roles/use-roles.ts";
import { When } from "../ui/cells.tsx";
import { Blank, Loaded } from "../ui/feedback.tsx";
import { NewButton } from "../ui/new-button.tsx";
import { Section } from "../ui/page.tsx";
import { RowMenu } from "../ui/row-menu.tsx";
import { type Option, Select } from "../ui/select.tsx";
import { type Column, ListTable } from "../ui/table.tsx";
import { GrantDialog, RemoveGrant } from "./grant-dialogs.tsx";
import { GrantRole, idOf, nameOf, partsOf, roleOn, SubjectCell, Through, typeFor } from "./names.tsx";

type GrantHere = Grant & { inherited: boolean };

export function useShareable(resource: string): UseQueryResult<Shareable> {
  const { workspace, api } = useWorkspace();
  return useQuery({
    queryKey: [workspace.id, "shareable", resource],
    queryFn: () => api.grants.resource(partsOf(resource)),
  });
}

function Grants({ place, list }: { place: Shareable; list: List<GrantHere> }): ReactNode {
  const { access } = useWorkspace();
  const columns: Column<GrantHere>[] = [
    { title: t("Who"), cell: (grant) => <SubjectCell of={grant} /> },
    { title: t("Role"), cell: (grant) => <GrantRole grant={grant} /> },
    {
      title: t("Given on"),
      cell: (grant) => (grant.inherited ? <bdi>{grant.resource_name ?? idOf(grant.resource)}</bdi> : t("This one")),
      isLabelled: true,
    },
    { title: t("Expires"), cell: (grant) => <When time={grant.expires_at} />, isLabelled: true },
  ];
  function menu(grant: GrantHere): ReactNode {
    const items = [
      { label: t("Change"), dialog: <GrantDialog place={place} grant={grant} /> },
      { label: t("Remove access"), dialog: <RemoveGrant grant={grant} />, isDestructive: true },
    ];
    const reason = grant.inherited ? t("Change it where it was given.") : undefined;
    return <RowMenu subject={nameOf(access, grant)} items={items} reason={reason} />;
  }
  const reason = place.grantable.length === 0 ? t("There is no role that you can give here.") : undefined;
  const add = <NewButton label={t("Share")} icon={UserPlus} dialog={<GrantDialog place={place} />} reason={reason} />;
  return (
    <Section
      isBare
      title={t("Shared with")}
      description={t("The roles that were given here, or on what it lies in.")}
      actions={add}
    >
      <ListTable
        label={t("Grants")}
        list={list}
        columns={columns}
        keyOf={({ resource, subject }) => `${subject} ${resource}`}
        actions={menu}
        empty={{
          icon: Share2,
          title: t("Not shared yet"),
          text: t("Only those whose workspace role allows it can reach it."),
        }}
      />
    </Section>
  );
}

function Why({ via, grants }: { via: Holder["via"]; grants: Grant[] | undefined }): ReactNode {
  const { access } = useWorkspace();
  const roles = useRoles().data;
  if (via.type !== "grant") {
    const role = roles?.find(({ id }) => "role_id" in via && id === via.role_id);
    return role ? t("Their workspace role, {role}", { role: roleName(role.id, role.name) }) : t("Their workspace role");
  }
  const place = grants?.find(({ resource }) => resource === via.resource)?.resource_name ?? idOf(via.resource);
  const given = roleOn(access, via.resource, via.role);
  return (
    <>
      {rich("{role} on {resource}", { role: given ? t(given.name) : via.role, resource: <bdi>{place}</bdi> })}
      <span className="titled-detail">
        <Through {...via} />
      </span>
    </>
  );
}

function Holders({ resource, grants }: { resource: string; grants: Grant[] | undefined }): ReactNode {
  const { workspace, access, api } = useWorkspace();
  // Those of its own roles first, then those that only a role on something above it gives.
  const types = [typeFor(access, resource), ...(access.resource_types ?? [])];
  const names = [...new Set(types.flatMap((type) => type?.roles.flatMap((role) => role.permissions) ?? []))];
  const options = names.map(
    (name): Option => [name, t(access.catalogue.find(({ permission }) => permission === name)?.description ?? name)],
  );
  const [permission = "workspace:access", setPermission] = useState(names[0]);
  const list = useList(
    [workspace.id, "holders", resource, permission],
    (at) => api.grants.holders({ ...partsOf(resource), permission, ...at }),
    { byCursor: true },
  );
  const columns: Column<Holder>[] = [
    { title: t("Person"), cell: (each) => <SubjectCell of={{ ...each, subject: `user:${each.user_id}` }} /> },
    { title: t("Why"), cell: ({ via }) => <Why via={via} grants={grants} /> },
  ];
  const choice = options.length > 0 && (
    <Select
      aria-label={t("Permission")}
      options={options}
      value={permission}
      onChange={({ target }) => setPermission(target.value)}
    />
  );
  return (
    <Section
      isBare
      title={t("Who can reach it")}
      description={
        access.guest
          ? t("As a guest, you see only those whom a grant names.")
          : t("Everyone who holds a permission here, and why.")
      }
      actions={choice}
    >
      <ListTable
        label={t("Who can reach it")}
        list={list}
        columns={columns}
        keyOf={({ user_id: id }) => id}
        empty={{ icon: Users, title: t("Nobody"), text: t("No member holds this permission here.") }}
      />
    </Section>
  );
}

function Panel({ place }: { place: Shareable }): ReactNode {
  const { workspace, api } = useWorkspace();
  const { resource } = place;
  const list = useList([workspace.id, "grants", resource], (at) => api.grants.list({ ...partsOf(resource), ...at }), {
    byCursor: true,
  });
  return (
    <>
      <Grants place={place} list={list} />
      <Holders resource={resource} grants={list.items} />
    </>
  );
}

/**
 * Who can reach a resource and why, where grants are added, changed and removed. It takes its caller's `useShareable`,
 * since one of its own would ask again after a refusal each time that it was drawn.
 */
export function Share({ query }: { query: UseQueryResult<Shareable> }): ReactNode {
  if (hasCode(query.error, "forbidden"))
    return (
      <Blank icon={Lock} title={t("You cannot share this")} text={t("It takes a role that allows it. Ask an admin.")} />
    );
  if (hasCode(query.error, "resource_not_found", "not_found"))
    return <Blank icon={SearchX} title={t("This no longer exists")} text={t("It may have been deleted.")} />;
  return <Loaded query={query}>{(place) => <Panel key={place.resource} place={place} />}</Loaded>;
}
