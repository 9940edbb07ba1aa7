import { KeyRound, Plug } from "lucide-react";
import type { ReactNode } from "react";
import type { Connection } from "../../client/index.ts";
import { t } from "../lib/i18n.ts";
import { product } from "../lib/product.ts";
import { useList } from "../lib/queries.ts";
import { client, useWorkspaces } from "../lib/session.ts";
import { NewButton } from "../ui/new-button.tsx";
import { Section } from "../ui/page.tsx";
import type { Column } from "../ui/table.tsx";
import { ConnectionTable } from "./connection-table.tsx";
import { TokenDialog } from "./token-dialog.tsx";

const workspaceColumn = (): Column<Connection> => ({
  title: t("Workspace"),
  cell: ({ workspace_name: name }) => <bdi>{name}</bdi>,
});

function ConnectedApps(): ReactNode {
  const list = useList(["my-connections"], (at) => client.myConnections.list(at));
  return (
    <Section isBare title={t("Connected apps")} description={t("They act for you, even after you sign out.")}>
      <ConnectionTable
        label={t("Connected apps")}
        list={list}
        whose={workspaceColumn()}
        end={(which) => client.myConnections.revoke(which)}
        empty={{ icon: Plug, title: t("No connected apps"), text: t("An app shows here once you allow it.") }}
      />
    </Section>
  );
}

function PersonalTokens(): ReactNode {
  const list = useList(["my-tokens"], (at) => client.personalTokens.list(at));
  const workspaces = useWorkspaces().data;
  const reason = workspaces?.length ? undefined : t("A token works in one workspace. Join one first.");
  return (
    <Section
      isBare
      title={t("Personal tokens")}
      description={t("Each lets a script act for you in one workspace, within its scopes.")}
      actions={
        workspaces && (
          <NewButton label={t("New token")} dialog={<TokenDialog workspaces={workspaces} />} reason={reason} />
        )
      }
    >
      <ConnectionTable
        label={t("Personal tokens")}
        list={list}
        whose={workspaceColumn()}
        end={(which) => client.personalTokens.revoke(which)}
        empty={{ icon: KeyRound, title: t("No personal tokens"), text: t("Make one for each script.") }}
      />
    </Section>
  );
}

/** The account page's part. */
export function OwnConnections(): ReactNode {
  return (
    <>
      {product.switches.includes("connected_apps") && <ConnectedApps />}
      {product.switches.includes("personal_tokens") && <PersonalTokens />}
    </>
  );
}
