import { Share2 } from "lucide-react";
import type { ReactNode } from "react";
import { Link } from "wouter";
import type { Grant } from "../../client/index.ts";
import { t } from "../lib/i18n.ts";
import type { List } from "../lib/queries.ts";
import { useWorkspace } from "../lib/workspace.ts";
import { Titled, When } from "../ui/cells.tsx";
import { type Column, ListTable } from "../ui/table.tsx";
import { GrantRole, idOf, pageOf, roleOn, Through, typeFor } from "./names.tsx";

type Held = Grant & { groups: string[] };

/** What is shared with a member or a group, and why. `empty` says what it means that nothing is. */
export function HeldGrants({ list, empty }: { list: List<Held>; empty: string }): ReactNode {
  const { access, can, href } = useWorkspace();
  function place({ resource, resource_name: given, role }: Held): ReactNode {
    const name = given ?? idOf(resource);
    // Anyone else is looking at their own grants.
    const opens = can("workspace:access") || roleOn(access, resource, role)?.shares;
    const title = opens ? <Link href={href(pageOf(resource))}>{name}</Link> : name;
    const type = typeFor(access, resource);
    return <Titled title={title} detail={type && t(type.name)} />;
  }
  const columns: Column<Held>[] = [
    { title: t("What"), cell: place },
    { title: t("Role"), cell: (grant) => <GrantRole grant={grant} /> },
    { title: t("Why"), cell: (grant) => <Through {...grant} /> },
    { title: t("Expires"), cell: (grant) => <When time={grant.expires_at} />, isLabelled: true },
  ];
  return (
    <ListTable
      label={t("What is shared")}
      list={list}
      columns={columns}
      keyOf={({ resource, subject }) => `${subject} ${resource}`}
      empty={{ icon: Share2, title: t("Nothing is shared"), text: empty }}
    />
  );
}
