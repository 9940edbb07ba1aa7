import {
  Activity,
  Bot,
  CreditCard,
  KeyRound,
  Lock,
  LockKeyhole,
  type LucideIcon,
  MessageSquareText,
  ScrollText,
  Settings,
  ShieldCheck,
  Users,
  Webhook,
} from "lucide-react";
import { type ComponentType, type ReactNode, useState } from "react";
import { Redirect, Route, Switch } from "wouter";
import type { Permission } from "../../client/index.ts";
import { withArticle } from "../lib/format.ts";
import { useWorkspace } from "../lib/workspace.ts";
import { QuietButton } from "../ui/buttons.tsx";
import { screen } from "../ui/deferred.tsx";
import { Blank, Note } from "../ui/feedback.tsx";
import { Frame, type NavGroup } from "./frame.tsx";
import { NotFound } from "./notices.tsx";

interface WorkspacePage {
  path: string;
  needs: Permission;
  Screen: ComponentType;
  /** Its place in the sidebar, if it has one. */
  nav?: [group: string, title: string, icon: LucideIcon];
}

function page(path: string, needs: Permission, Screen: ComponentType, nav?: WorkspacePage["nav"]): WorkspacePage {
  return { path, needs, Screen, nav };
}

const Members = screen(() => import("../members/members.tsx"), "Members");
const Invitations = screen(() => import("../invitations/invitations.tsx"), "Invitations");
const Roles = screen(() => import("../members/roles.tsx"), "Roles");
const Agents = screen(() => import("../resources/list.tsx"), "Agents");
const Agent = screen(() => import("../resources/detail.tsx"), "Agent");
const Prompts = screen(() => import("../resources/list.tsx"), "Prompts");
const Prompt = screen(() => import("../resources/detail.tsx"), "Prompt");
const Executions = screen(() => import("../executions/executions.tsx"), "Executions");
const Execution = screen(() => import("../executions/execution.tsx"), "ExecutionPage");
const Credentials = screen(() => import("../credentials/credentials.tsx"), "Credentials");
const ApiKeys = screen(() => import("../api-keys/api-keys.tsx"), "ApiKeys");
const Webhooks = screen(() => import("../webhooks/webhooks.tsx"), "Webhooks");
const Deliveries = screen(() => import("../webhooks/deliveries.tsx"), "Deliveries");
const General = screen(() => import("../settings/settings.tsx"), "Settings");
const Billing = screen(() => import("../billing/billing.tsx"), "BillingPage");
const Audit = screen(() => import("../audit/audit.tsx"), "Audit");

const PAGES = [
  page("members", "members:read", Members, ["Team", "Members", Users]),
  page("members/invitations", "members:write", Invitations),
  page("roles", "members:read", Roles, ["Team", "Roles", ShieldCheck]),
  page("agents", "agents:read", Agents, ["Build", "Agents", Bot]),
  page("agents/:item", "agents:read", Agent),
  page("prompts", "prompts:read", Prompts, ["Build", "Prompts", MessageSquareText]),
  page("prompts/:item", "prompts:read", Prompt),
  page("executions", "executions:read", Executions, ["Build", "Executions", Activity]),
  page("executions/:item", "executions:read", Execution),
  page("credentials", "credentials:read", Credentials, ["Build", "Credentials", LockKeyhole]),
  page("api-keys", "api_keys:manage", ApiKeys, ["Developers", "API keys", KeyRound]),
  page("webhooks", "webhooks:manage", Webhooks, ["Developers", "Webhooks", Webhook]),
  page("webhooks/:item", "webhooks:manage", Deliveries),
  page("settings", "members:read", General, ["Workspace", "Settings", Settings]),
  page("billing", "members:read", Billing, ["Workspace", "Billing", CreditCard]),
  page("audit-log", "audit:read", Audit, ["Workspace", "Audit log", ScrollText]),
];

function RoleChange(): ReactNode {
  const { role } = useWorkspace().access;
  const [acknowledged, acknowledge] = useState(role);
  if (!role || role === acknowledged) return null;
  const dismiss = (
    <QuietButton size="1" onClick={() => acknowledge(role)}>
      Dismiss
    </QuietButton>
  );
  return <Note action={dismiss}>Your role has changed. You are now {withArticle(role)} in this workspace.</Note>;
}

export function WorkspacePages(): ReactNode {
  const { workspace, can, whyNot, href } = useWorkspace();
  const links = PAGES.flatMap(({ path, needs, nav }) =>
    nav && can(needs) ? [{ group: nav[0], title: nav[1], icon: nav[2], href: href(path) }] : [],
  );
  const groups: NavGroup[] = [...Map.groupBy(links, ({ group }) => group)].map(([title, links]) => ({ title, links }));
  return (
    <Frame workspaceId={workspace.id} groups={groups} banner={<RoleChange />}>
      <Switch>
        {PAGES.map(({ path, needs, Screen }) => (
          <Route key={path} path={href(path)}>
            {can(needs) ? (
              <Screen />
            ) : (
              <Blank isPage icon={Lock} title="Your role does not include this page" text={whyNot(needs)} />
            )}
          </Route>
        ))}
        <Route path={`/w/${workspace.id}`}>
          <Redirect to={href("members")} replace />
        </Route>
        <Route component={NotFound} />
      </Switch>
    </Frame>
  );
}
