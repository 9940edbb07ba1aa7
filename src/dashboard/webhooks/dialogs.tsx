import { type ReactNode, useState } from "react";
import type { ServiceWebhook } from "../../client/index.ts";
import { saveEdits } from "../lib/edits.ts";
import { formatMoment, sentences } from "../lib/format.ts";
import { product } from "../lib/host.ts";
import { t } from "../lib/i18n.ts";
import { refresh } from "../lib/queries.ts";
import { FormDialog, type Outcome } from "../ui/dialog.tsx";
import { DescriptionInput, Input } from "../ui/fields.tsx";
import type { Values } from "../ui/form.tsx";
import { GroupedPicker } from "../ui/grouped-picker.tsx";
import { RowMenu } from "../ui/row-menu.tsx";
import { GracePeriod, SecretDialog } from "../ui/secret.tsx";
import { useWebhooks } from "./scope.ts";

function reveal({ secret, old_secret_expires_at: oldEnd }: ServiceWebhook & { secret: string }): Outcome {
  const signing = oldEnd
    ? t("The old one signs too, until {time}.", { time: formatMoment(oldEnd) })
    : t("Only this one signs from now on.");
  const description = sentences(
    t("Give it to a Standard Webhooks library to check that a delivery comes from {product}.", {
      product: product.name,
    }),
    signing,
  );
  return <SecretDialog title={t("Your signing secret")} description={description} secret={secret} />;
}

function RotateSecret({ id }: { id: string }): ReactNode {
  const { api } = useWebhooks();
  return (
    <FormDialog
      title={t("Rotate the signing secret?")}
      description={t(
        "A new secret signs from now on. Once the old one stops, a receiver that has only that refuses every delivery.",
      )}
      submit={t("Rotate secret")}
      onSubmit={(values) => api.rotate({ id, grace_seconds: Number(values.text("grace_seconds")) }).then(reveal)}
    >
      <GracePeriod defaultValue="86400" />
    </FormDialog>
  );
}

export function WebhookDialog({ webhook }: { webhook?: ServiceWebhook }): ReactNode {
  const { api, events: offered } = useWebhooks();
  const [events, setEvents] = useState<string[]>(webhook?.events ?? []);

  async function save(values: Values): Promise<Outcome> {
    const fields = { url: values.text("url"), description: values.optional("description"), events };
    if (webhook) return saveEdits(webhook, fields, api.update).then(() => t("Webhook saved."));
    return reveal(await api.create(fields));
  }

  return (
    <FormDialog
      title={webhook ? t("Edit webhook") : t("New webhook")}
      description={t("Each event you pick is posted to this address, signed.")}
      submit={webhook ? t("Save") : t("Create webhook")}
      isWide
      isIncomplete={events.length === 0}
      onSubmit={save}
    >
      <Input
        name="url"
        label={t("URL")}
        type="url"
        placeholder="https://app.example.com/hooks"
        defaultValue={webhook?.url}
        required
      />
      <DescriptionInput saved={webhook?.description} />
      <GroupedPicker legend={t("Events")} names={offered} picked={events} onChange={setEvents} />
    </FormDialog>
  );
}

export function WebhookMenu({ webhook, exit }: { webhook: ServiceWebhook; exit?: string }): ReactNode {
  const { api } = useWebhooks();
  const { id, enabled } = webhook;

  async function resume(): Promise<string> {
    await api.update({ id, enabled: true });
    await refresh();
    return t("Webhook resumed.");
  }

  const pause = (
    <FormDialog
      title={t("Pause this webhook?")}
      description={t("Events that happen while it is paused are dropped. They are not sent when you resume it.")}
      submit={t("Pause webhook")}
      onSubmit={() => api.update({ id, enabled: false }).then(() => t("Webhook paused."))}
    />
  );
  const remove = (
    <FormDialog
      title={t("Delete this webhook?")}
      submit={t("Delete webhook")}
      description={sentences(
        t("Nothing more is sent to {url}, not even what is waiting.", { url: webhook.url }),
        t("This cannot be undone."),
      )}
      isDestructive
      exit={exit}
      onSubmit={() => api.delete({ id }).then(() => t("Webhook deleted."))}
    />
  );
  const items = [
    { label: t("Edit"), dialog: <WebhookDialog webhook={webhook} /> },
    { label: t("Rotate secret"), dialog: <RotateSecret id={id} /> },
    enabled ? { label: t("Pause"), dialog: pause } : { label: t("Resume"), task: resume },
    { label: t("Delete"), dialog: remove, isDestructive: true },
  ];
  return <RowMenu subject={webhook.url} items={items} />;
}
