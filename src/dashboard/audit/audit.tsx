import { useQuery } from "@tanstack/react-query";
import type { ReactNode } from "react";
import { AUDIT_ACTIONS } from "../../contract/events.ts";
import { offeredActions } from "../../contract/switches.ts";
import { product } from "../lib/host.ts";
import { t } from "../lib/i18n.ts";
import { useWorkspace } from "../lib/workspace.ts";
import { useRoles } from "../roles/use-roles.ts";
import { DownloadButton } from "../ui/download-button.tsx";
import { Page } from "../ui/page.tsx";
import { AuditLog } from "./audit-log.tsx";

/** The rest concern accounts, and are in the backoffice's log. */
const actions = (): string[] =>
  [...offeredActions(AUDIT_ACTIONS, product.switches), ...(product.events ?? [])]
    .filter((action) => !/^(user\.|session\.|workspace\.deleted)/.test(action))
    .toSorted();

export function Audit(): ReactNode {
  const { workspace, api, whyNot } = useWorkspace();
  // For entries that kept no names of their own.
  const deleted = useQuery({
    queryKey: [workspace.id, "deleted-roles"],
    queryFn: async () => (await api.audit.list({ action: "role.deleted", limit: 100, cursor: "" })).data,
  }).data;
  const custom = (useRoles().data ?? []).filter(({ source }) => source !== "built_in");
  const roles = [...(deleted ?? []).map(({ target }) => target), ...custom];
  const report = (
    <DownloadButton file="access-report.csv" read={api.exports.accessReport} reason={whyNot("members:read")}>
      {t("Access report")}
    </DownloadButton>
  );
  return (
    <Page title={t("Audit log")} description={t("Who changed what in this workspace, and when.")} actions={report}>
      <AuditLog owner={workspace.id} read={api.audit.list} actions={actions()} roles={roles} />
    </Page>
  );
}
