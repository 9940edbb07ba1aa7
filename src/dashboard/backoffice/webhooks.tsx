import type { ReactNode } from "react";
import { t } from "../lib/i18n.ts";
import { NewButton } from "../ui/new-button.tsx";
import { Section } from "../ui/page.tsx";
import { WebhookDialog } from "../webhooks/dialogs.tsx";
import { WebhookTable } from "../webhooks/webhooks.tsx";

export function ServiceWebhooks(): ReactNode {
  return (
    <Section
      isBare
      title={t("Service-wide webhooks")}
      description={t("They hear of every account and every workspace. No workspace can see them.")}
      actions={<NewButton label={t("New webhook")} dialog={<WebhookDialog />} />}
    >
      <WebhookTable emptyText={t("Add one, and your backend hears of every sign-up, team change and deletion.")} />
    </Section>
  );
}
