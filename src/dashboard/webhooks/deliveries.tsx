import { useQuery } from "@tanstack/react-query";
import { Send } from "lucide-react";
import type { ReactNode } from "react";
import { useParams } from "wouter";
import type { Delivery, ServiceWebhook } from "../../client/index.ts";
import { formatMoment, formatRelative, sentences } from "../lib/format.ts";
import { t } from "../lib/i18n.ts";
import { refresh, useList } from "../lib/queries.ts";
import { fromServer } from "../lib/words.ts";
import { TaskButton } from "../ui/buttons.tsx";
import { Chips, Facts, Tag, Titled, Verbatim, When } from "../ui/cells.tsx";
import { DialogButtons, Modal } from "../ui/dialog.tsx";
import { Loaded } from "../ui/feedback.tsx";
import { Page, Section } from "../ui/page.tsx";
import { RowMenu } from "../ui/row-menu.tsx";
import { type Column, ListTable } from "../ui/table.tsx";
import { WebhookMenu } from "./dialogs.tsx";
import { useWebhooks } from "./scope.ts";

function detailOf({ id, status, error, next_attempt_at: next }: Delivery): string {
  if (!error || status === "delivered") return id;
  const retry = status === "pending" && next && t("Next attempt {when}.", { when: formatRelative(next) });
  return sentences(fromServer(error), retry);
}

function columns(): Column<Delivery>[] {
  return [
    { title: t("Event"), cell: (delivery) => <Titled title={delivery.event.type} detail={detailOf(delivery)} /> },
    { title: t("Status"), cell: ({ status }) => <Tag value={status} /> },
    { title: t("Response"), cell: (delivery) => delivery.response_status ?? "–", isLabelled: true },
    { title: t("Attempts"), cell: ({ attempts }) => attempts, isLabelled: true },
    { title: t("Created"), cell: (delivery) => <When time={delivery.created_at} /> },
  ];
}

function DeliveryLog({ webhook }: { webhook: ServiceWebhook }): ReactNode {
  const { key, api } = useWebhooks();
  const { id } = webhook;
  const paused = webhook.enabled ? undefined : t("This webhook is paused, so nothing is sent. Resume it first.");
  const list = useList([key, "deliveries", id], (at) => api.deliveries({ ...at, id }), {
    byCursor: true,
    isLive: true,
    isUnsettled: ({ status }) => status === "pending",
  });

  async function queue(request: Promise<Delivery>): Promise<string> {
    const { event } = await request;
    await refresh();
    return t("Queued {event}.", { event: event.type });
  }

  function menuOf({ id: deliveryId, event }: Delivery): ReactNode {
    const payload = (
      <Modal title={event.type} description={t("Sent with webhook-id {deliveryId}.", { deliveryId })} isWide>
        <div className="form">
          <Verbatim value={event} />
          <DialogButtons dismiss={t("Close")} />
        </div>
      </Modal>
    );
    const items = [
      { label: t("View payload"), dialog: payload },
      !paused && { label: t("Redeliver"), task: () => queue(api.redeliver({ id, delivery_id: deliveryId })) },
    ];
    return <RowMenu subject={event.type} items={items} />;
  }

  const test = (
    <TaskButton reason={paused} task={() => queue(api.test({ id }))}>
      <Send /> {t("Send test event")}
    </TaskButton>
  );
  return (
    <Section
      isBare
      title={t("Deliveries")}
      description={paused ?? t("One that fails is tried again for a day.")}
      actions={test}
    >
      <ListTable
        label={t("Deliveries")}
        list={list}
        columns={columns()}
        actions={menuOf}
        empty={{ icon: Send, title: t("Nothing sent yet"), text: t("Send a test event to check your endpoint.") }}
      />
    </Section>
  );
}

function secretsOf({ old_secret_expires_at: end }: ServiceWebhook): string {
  return end ? t("The old one signs too, until {time}", { time: formatMoment(end) }) : t("One");
}

export function Deliveries(): ReactNode {
  const { key, api, path } = useWebhooks();
  const { item: id } = useParams<{ item: string }>();
  const query = useQuery({ queryKey: [key, "webhook", id], queryFn: () => api.get({ id }) });
  return (
    <Loaded query={query}>
      {(webhook) => (
        <Page
          title={new URL(webhook.url).host}
          description={webhook.url}
          back={[path, t("Webhooks")]}
          actions={<WebhookMenu webhook={webhook} exit={path} />}
        >
          <div className="panel padded form">
            <Facts
              facts={[
                [t("Status"), <Tag key="status" value={webhook.enabled ? "active" : "paused"} />],
                [t("Description"), webhook.description ?? "–"],
                [t("Secrets"), secretsOf(webhook)],
                [t("Added by"), webhook.created_by_name],
              ]}
            />
            <Facts facts={[[t("Events"), <Chips key="events" names={webhook.events} most={Infinity} />]]} />
          </div>
          <DeliveryLog webhook={webhook} />
        </Page>
      )}
    </Loaded>
  );
}
