import { use } from "react";
import type { Client } from "../../client/index.ts";
import { SERVICE_EVENTS, TEAM_EVENTS } from "../../contract/events.ts";
import { offeredActions } from "../../contract/switches.ts";
import { product, useHost } from "../lib/host.ts";
import { t } from "../lib/i18n.ts";
import { WorkspaceContext } from "../lib/workspace.ts";

interface WebhookScope {
  /** The first part of its queries' keys. */
  key: string;
  api: Client["adminWebhooks"];
  /** The address of the list. */
  path: string;
  events: readonly string[];
  /** The label of a webhook whose address was chosen by someone who is gone. */
  orphaned: string;
}

/** The webhooks of the workspace that is on screen or, in the backoffice, the service's. */
export function useWebhooks(): WebhookScope {
  const { client } = useHost();
  const scope = use(WorkspaceContext);
  if (!scope) {
    const orphaned = t("Set by a former admin or key");
    return {
      key: "service",
      api: client.adminWebhooks,
      path: "/backoffice/webhooks",
      events: offeredActions(SERVICE_EVENTS, product.switches),
      orphaned,
    };
  }
  const { workspace, api, href } = scope;
  return {
    key: workspace.id,
    api: api.webhooks,
    path: href("webhooks"),
    events: [...offeredActions(TEAM_EVENTS, product.switches), ...(product.events ?? [])],
    orphaned: t("Set by a former member"),
  };
}
