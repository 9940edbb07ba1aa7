import { Globe } from "lucide-react";
import type { ReactNode } from "react";
import { Link } from "wouter";
import type { AdminDomain } from "../../client/index.ts";
import { sentences } from "../lib/format.ts";
import { useKept } from "../lib/history.ts";
import { t } from "../lib/i18n.ts";
import { useList } from "../lib/queries.ts";
import { client, useAuthOptions } from "../lib/session.ts";
import { Titled, When } from "../ui/cells.tsx";
import { FormDialog } from "../ui/dialog.tsx";
import { SearchBox } from "../ui/filters.tsx";
import { RowMenu } from "../ui/row-menu.tsx";
import { type Column, ListTable } from "../ui/table.tsx";

const columns = (): Column<AdminDomain>[] => [
  { title: t("Domain"), cell: ({ domain }) => <Titled title={domain} /> },
  {
    title: t("Workspace"),
    cell: ({ workspace_id: id, workspace_name: name, owner_email: owner }) => (
      <Titled title={<Link href={`/backoffice/workspaces/${id}`}>{name}</Link>} detail={owner} />
    ),
  },
  { title: t("Verified"), cell: ({ verified_at: time }) => <When time={time} />, isLabelled: true },
];

function DomainMenu({ held: { id, domain, workspace_name, owner_email } }: { held: AdminDomain }): ReactNode {
  const told =
    useAuthOptions()?.mail_configured === false
      ? t("This service sends no mail, so tell {owner} yourself.", { owner: owner_email })
      : t("{owner} is told by mail.", { owner: owner_email });
  const dialog = (
    <FormDialog
      title={t("Release {domain}?", { domain })}
      description={sentences(
        t(
          "People there stay members of {workspace}, but can no longer use its single sign-on, and the sessions that it opened end.",
          { workspace: workspace_name },
        ),
        told,
        t("Whoever has a TXT record there can then verify the domain."),
      )}
      submit={t("Release domain")}
      isDestructive
      confirmWith={domain}
      onSubmit={() => client.admin.releaseDomain({ id }).then(() => t("{domain} is released.", { domain }))}
    />
  );
  return <RowMenu subject={domain} items={[{ label: t("Release"), dialog, isDestructive: true }]} />;
}

export function VerifiedDomains(): ReactNode {
  const [q, setQ] = useKept("q", "");
  const list = useList(["all-domains", q], (at) => client.admin.domains({ ...at, q }));
  return (
    <>
      <div className="toolbar">
        <SearchBox label={t("Search domains")} initial={q} onSearch={setQ} />
      </div>
      <ListTable
        label={t("Domains")}
        list={list}
        columns={columns()}
        actions={(held) => <DomainMenu held={held} />}
        isFiltered={q !== ""}
        empty={{ icon: Globe, title: t("No verified domains"), text: t("They show here as workspaces verify them.") }}
      />
    </>
  );
}
