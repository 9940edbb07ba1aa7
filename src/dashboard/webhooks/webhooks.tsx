import { Badge } from "@radix-ui/themes";
import { Webhook as WebhookIcon } from "lucide-react";
import type { ReactNode } from "react";
import { Link } from "wouter";
import type { ServiceWebhook } from "../../client/index.ts";
import { t } from "../lib/i18n.ts";
import { useList } from "../lib/queries.ts";
import { Chips, Tag, Titled } from "../ui/cells.tsx";
import { NewButton } from "../ui/new-button.tsx";
import { Page } from "../ui/page.tsx";
import { type Column, ListTable } from "../ui/table.tsx";
import { WebhookDialog, WebhookMenu } from "./dialogs.tsx";
import { useWebhooks } from "./scope.ts";

export function WebhookTable({ emptyText }: { emptyText: string }): ReactNode {
  const { key, api, path, orphaned } = useWebhooks();
  const list = useList([key, "webhooks"], (at) => api.list(at));
  const columns: Column<ServiceWebhook>[] = [
    {
      title: t("Endpoint"),
      cell: ({ id, url, description, paused_at, set_by_former_member }) => (
        <Titled
          title={<Link href={`${path}/${id}`}>{url}</Link>}
          detail={paused_at ? t("Paused because every delivery failed for days.") : description}
          badge={
            set_by_former_member && (
              <Badge color="amber" highContrast>
                {orphaned}
              </Badge>
            )
          }
        />
      ),
    },
    { title: t("Events"), cell: ({ events }) => <Chips names={events} /> },
    { title: t("Status"), cell: ({ enabled }) => <Tag value={enabled ? "active" : "paused"} /> },
  ];
  return (
    <ListTable
      label={t("Webhooks")}
      list={list}
      columns={columns}
      actions={(webhook) => <WebhookMenu webhook={webhook} />}
      empty={{ icon: WebhookIcon, title: t("No webhooks yet"), text: emptyText }}
    />
  );
}

export function Webhooks(): ReactNode {
  return (
    <Page
      title={t("Webhooks")}
      description={t("Tell your own app about changes to this team.")}
      actions={<NewButton label={t("New webhook")} dialog={<WebhookDialog />} />}
    >
      <WebhookTable
        emptyText={t("Add one, and your app hears within seconds when someone joins, leaves or changes role.")}
      />
    </Page>
  );
}
