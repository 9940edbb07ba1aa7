import { Plug } from "lucide-react";
import type { ReactNode } from "react";
import { t } from "../lib/i18n.ts";
import { useList } from "../lib/queries.ts";
import { useWorkspace } from "../lib/workspace.ts";
import { Page } from "../ui/page.tsx";
import { ConnectionTable } from "./connection-table.tsx";
import { Policy } from "./policy.tsx";

export function Connections(): ReactNode {
  const { workspace, api } = useWorkspace();
  const list = useList([workspace.id, "connections"], (at) => api.connections.list(at));
  return (
    <Page
      title={t("Connections")}
      description={t("Apps and personal tokens that act for a member, with no more than they hold.")}
    >
      <Policy inUse={list.items} />
      <ConnectionTable
        label={t("Connections")}
        list={list}
        whose={{ title: t("Acts for"), cell: ({ user_email: email }) => <bdi>{email}</bdi> }}
        end={(which) => api.connections.revoke(which)}
        empty={{ icon: Plug, title: t("Nothing is connected"), text: t("What members connect shows here.") }}
      />
    </Page>
  );
}
