import type { ReactNode } from "react";
import { Route, Switch } from "wouter";
import { AUDIT_ACTIONS } from "../../contract/events.ts";
import { AuditLog } from "../audit/audit-log.tsx";
import { planName, usePlans } from "../billing/plans.ts";
import { formatBytes, formatNumber } from "../lib/format.ts";
import { t } from "../lib/i18n.ts";
import { client } from "../lib/session.ts";
import { Facts } from "../ui/cells.tsx";
import { Loaded, Note } from "../ui/feedback.tsx";
import { Page, Section } from "../ui/page.tsx";
import { Tabs } from "../ui/tabs.tsx";
import { Deliveries } from "../webhooks/deliveries.tsx";
import { AccountPage } from "./account-page.tsx";
import { Accounts } from "./accounts.tsx";
import { VerifiedDomains } from "./domains.tsx";
import { MissingPlans } from "./missing-plans.tsx";
import { MissingRoles } from "./missing-roles.tsx";
import { useStats } from "./stats.ts";
import { UnknownPrices } from "./unknown-prices.tsx";
import { ServiceWebhooks } from "./webhooks.tsx";
import { WorkspacePage } from "./workspace-page.tsx";
import { Workspaces } from "./workspaces.tsx";

const ACTIONS = AUDIT_ACTIONS.filter((action) =>
  /^(user|session|access|service_key|plan|workspace|member|ownership|webhook)\.|^domain\.released/.test(action),
);

const tabs = (): [string, string][] => [
  ["/backoffice", t("Overview")],
  ["/backoffice/accounts", t("Accounts")],
  ["/backoffice/workspaces", t("Workspaces")],
  ["/backoffice/domains", t("Domains")],
  ["/backoffice/webhooks", t("Webhooks")],
  ["/backoffice/audit-log", t("Audit log")],
];

function Totals({ title, totals }: { title: string; totals: [string, number | string][] }): ReactNode {
  return (
    <Section title={title}>
      <div className="totals">
        <Facts
          facts={totals.map(([label, total]) => [label, typeof total === "number" ? formatNumber(total) : total])}
        />
      </div>
    </Section>
  );
}

function PlanTotals({ counts }: { counts: Record<string, number> }): ReactNode {
  const plans = usePlans().data;
  return (
    <Totals
      title={t("Workspaces by plan")}
      totals={Object.entries(counts).map(([id, count]) => [planName(plans, id), count])}
    />
  );
}

function Overview(): ReactNode {
  return (
    <Loaded query={useStats()}>
      {(stats) => (
        <>
          {stats.database_nearly_full && (
            <Note tone="warning">
              {t(
                "The database is nearly full. People can sign in and remove things, but workspaces can store nothing new.",
              )}
            </Note>
          )}
          <UnknownPrices paid={stats.unknown_prices} />
          <MissingRoles roles={stats.missing_roles} />
          <Totals
            title={t("In use")}
            totals={[
              [t("Accounts"), stats.users],
              [t("Suspended"), stats.suspended_users],
              [t("Workspaces"), stats.workspaces],
              [t("API keys"), stats.api_keys],
            ]}
          />
          <PlanTotals counts={stats.workspaces_by_plan} />
          <MissingPlans counts={stats.missing_plans} />
          <Totals
            title={t("Database")}
            totals={[
              [t("Size"), formatBytes(stats.database_bytes)],
              [t("Size limit"), formatBytes(stats.database_limit_bytes)],
            ]}
          />
          <Totals
            title={t("Waiting")}
            totals={[
              [t("Pending invitations"), stats.pending_invitations],
              [t("Queued mail"), stats.queued_mail],
              [t("Values under old encryption keys"), stats.values_under_old_keys],
            ]}
          />
        </>
      )}
    </Loaded>
  );
}

function Lists(): ReactNode {
  return (
    <Page
      title={t("Backoffice")}
      description={t("The whole service. Being a system admin gives you nothing inside a workspace.")}
    >
      <Tabs label={t("Backoffice")} tabs={tabs()} />
      <Switch>
        <Route path="/backoffice/accounts" component={Accounts} />
        <Route path="/backoffice/workspaces" component={Workspaces} />
        <Route path="/backoffice/domains" component={VerifiedDomains} />
        <Route path="/backoffice/webhooks" component={ServiceWebhooks} />
        <Route path="/backoffice/audit-log">
          <AuditLog owner="backoffice" read={client.admin.auditLog} actions={ACTIONS} />
        </Route>
        <Route component={Overview} />
      </Switch>
    </Page>
  );
}

export function Backoffice(): ReactNode {
  return (
    <Switch>
      <Route path="/backoffice/accounts/:id" component={AccountPage} />
      <Route path="/backoffice/workspaces/:id" component={WorkspacePage} />
      <Route path="/backoffice/webhooks/:item" component={Deliveries} />
      <Route component={Lists} />
    </Switch>
  );
}
