import { FolderOpen } from "lucide-react";
import type { ReactNode } from "react";
import { Link, useRouter } from "wouter";
import type { Resource } from "../../client/index.ts";
import { WORKSPACE, workspaceResource } from "../../contract/resources.ts";
import { useKept } from "../lib/history.ts";
import { product } from "../lib/host.ts";
import { t } from "../lib/i18n.ts";
import { useList } from "../lib/queries.ts";
import { useWorkspace } from "../lib/workspace.ts";
import { NotFound } from "../shell/not-found.tsx";
import { QuietLink } from "../ui/buttons.tsx";
import { Titled } from "../ui/cells.tsx";
import { SearchBox } from "../ui/filters.tsx";
import { Page } from "../ui/page.tsx";
import { Select } from "../ui/select.tsx";
import { type Column, ListTable } from "../ui/table.tsx";
import { HeldGrants } from "./held-grants.tsx";
import { idOf, pageOf, type ResourceType, typeFor } from "./names.tsx";
import { Share, useShareable } from "./share.tsx";

function SharedWithYou(): ReactNode {
  const { workspace, access, api } = useWorkspace();
  const { id } = access.principal;
  const list = useList([workspace.id, "held", id], (at) => api.grants.ofMember({ user_id: id, ...at }), {
    byCursor: true,
  });
  const description = access.guest
    ? t("You are a guest in {workspace}, and can reach only what is shared with you.", { workspace: workspace.name })
    : t("What you can reach beyond your role.");
  return (
    <Page title={t("Shared with you")} description={description}>
      <HeldGrants list={list} empty={t("When someone shares something with you, it shows here.")} />
    </Page>
  );
}

function Resources({ types, first }: { types: ResourceType[]; first: ResourceType }): ReactNode {
  const { workspace, api, href } = useWorkspace();
  const [q, setQ] = useKept("q", "");
  const [type, setType] = useKept("type", first.id);
  const list = useList(
    [workspace.id, "resources", type, q],
    (at) => api.resources.list({ type, permission: "workspace:access", q, ...at }),
    { byCursor: true },
  );
  const columns: Column<Resource>[] = [
    {
      title: t("Name"),
      cell: ({ type, id, name }) => (
        <Titled title={<Link href={href(pageOf(`${type}:${id}`))}>{name ?? id}</Link>} detail={name && id} />
      ),
    },
    { title: t("Lies in"), cell: ({ parent }) => parent ?? t("The workspace"), isLabelled: true },
  ];
  return (
    <>
      <div className="toolbar">
        <SearchBox label={t("Search by name or ID")} initial={q} onSearch={setQ} />
        {types.length > 1 && (
          <Select
            aria-label={t("Type")}
            options={types.map(({ id, name }) => [id, t(name)])}
            value={type}
            onChange={({ target }) => setType(target.value)}
          />
        )}
      </div>
      <ListTable
        label={t("Resources")}
        list={list}
        columns={columns}
        keyOf={({ type, id }) => `${type}:${id}`}
        isFiltered={q !== ""}
        empty={{
          icon: FolderOpen,
          title: t("None yet"),
          text: t("They show here once they are made in {product}.", { product: product.name }),
        }}
      />
    </>
  );
}

export function Sharing(): ReactNode {
  const { workspace, access, can, href } = useWorkspace();
  if (!can("workspace:access")) return <SharedWithYou />;
  const top = workspaceResource(workspace.id);
  const types = access.resource_types?.filter(({ id }) => id !== WORKSPACE) ?? [];
  const whole = Boolean(typeFor(access, top)?.roles.length) && (
    <QuietLink href={href(pageOf(top))}>{t("Roles on everything")}</QuietLink>
  );
  return (
    <Page title={t("Sharing")} description={t("Open one to see who can reach it, and to share it.")} actions={whole}>
      {types[0] && <Resources types={types} first={types[0]} />}
    </Page>
  );
}

function OneResource({ resource, type }: { resource: string; type: ResourceType }): ReactNode {
  const { href } = useWorkspace();
  const query = useShareable(resource);
  const description = type.id === WORKSPACE ? t("A role here holds on everything in the workspace.") : t(type.name);
  const title = query.data?.name ?? (query.isPending ? t(type.name) : idOf(resource));
  return (
    <Page title={title} description={description} back={[href("sharing"), t("Sharing")]}>
      <Share query={query} />
    </Page>
  );
}

export function ResourcePage(): ReactNode {
  const router = useRouter();
  // wouter's own `useSearchParams` decodes twice, which would change an id that holds a percent sign.
  const resource = new URLSearchParams(router.searchHook(router)).get("key") ?? "";
  const type = typeFor(useWorkspace().access, resource);
  return type && idOf(resource) ? <OneResource resource={resource} type={type} /> : <NotFound />;
}
