import {
  Activity,
  Bot,
  CreditCard,
  KeyRound,
  Lock,
  LockKeyhole,
  type LucideIcon,
  MailPlus,
  MessageSquareText,
  Plug,
  ScrollText,
  Settings,
  Share2,
  ShieldCheck,
  Users,
  UsersRound,
  Webhook,
} from "lucide-react";
import { type ComponentType, type ReactNode, useState } from "react";
import { Redirect, Route, Switch } from "wouter";
import type { Permission } from "../../client/index.ts";
import { type Message, msg, t } from "../lib/i18n.ts";
import { product } from "../lib/product.ts";
import { isViewing, useUser } from "../lib/session.ts";
import { useWorkspace } from "../lib/workspace.ts";
import { Members } from "../members/members.tsx";
import { QuietButton } from "../ui/buttons.tsx";
import { screen } from "../ui/deferred.tsx";
import { Blank, Note } from "../ui/feedback.tsx";
import { Frame, type NavGroup } from "./frame.tsx";
import { NewOffers } from "./new-offers.tsx";
import { NotFound } from "./not-found.tsx";

interface WorkspacePage {
  path: string;
  /** Null for a page that every member may open. */
  needs: Permission | null;
  Screen: ComponentType;
  /** Its place in the sidebar, if it has one. */
  nav?: [group: Message, title: Message, icon: LucideIcon];
}

function page(
  path: string,
  needs: Permission | null,
  Screen: ComponentType,
  nav?: WorkspacePage["nav"],
): WorkspacePage {
  return { path, needs, Screen, nav };
}

// Members is where everyone lands, so it comes with the shell: one file gzips smaller than the dozen that it would be.
const Invitations = screen(() => import("../invitations/invitations.tsx"), "Invitations");
const Roles = screen(() => import("../roles/roles.tsx"), "Roles");
const Groups = screen(() => import("../groups/groups.tsx"), "Groups");
const Group = screen(() => import("../groups/groups.tsx"), "GroupPage");
const Sharing = screen(() => import("../sharing/sharing.tsx"), "Sharing");
const Resource = screen(() => import("../sharing/sharing.tsx"), "ResourcePage");
const MemberAccess = screen(() => import("../sharing/member-access.tsx"), "MemberAccess");
const Agents = screen(() => import("../resources/list.tsx"), "Agents");
const Agent = screen(() => import("../resources/detail.tsx"), "Agent");
const Prompts = screen(() => import("../resources/list.tsx"), "Prompts");
const Prompt = screen(() => import("../resources/detail.tsx"), "Prompt");
const Executions = screen(() => import("../executions/executions.tsx"), "Executions");
const Execution = screen(() => import("../executions/execution.tsx"), "ExecutionPage");
const Credentials = screen(() => import("../credentials/credentials.tsx"), "Credentials");
const ApiKeys = screen(() => import("../api-keys/api-keys.tsx"), "ApiKeys");
const Connections = screen(() => import("../connections/connections.tsx"), "Connections");
const Webhooks = screen(() => import("../webhooks/webhooks.tsx"), "Webhooks");
const Deliveries = screen(() => import("../webhooks/deliveries.tsx"), "Deliveries");
const General = screen(() => import("../settings/settings.tsx"), "Settings");
const Security = screen(() => import("../security/security.tsx"), "Security");
const Billing = screen(() => import("../billing/billing.tsx"), "BillingPage");
const Audit = screen(() => import("../audit/audit.tsx"), "Audit");

const [TEAM, BUILD, DEVELOPERS, WORKSPACE] = [msg("Team"), msg("Build"), msg("Developers"), msg("Workspace")];

const PAGES = [
  page("members", "members:read", Members, [TEAM, msg("Members"), Users]),
  page("members/invitations", "members:write", Invitations, [TEAM, msg("Invitations"), MailPlus]),
  page("members/:item/access", "workspace:access", MemberAccess),
  page("groups", "members:read", Groups, [TEAM, msg("Groups"), UsersRound]),
  page("groups/:item", "members:read", Group),
  page("roles", "members:read", Roles, [TEAM, msg("Roles"), ShieldCheck]),
  // Anyone can see what is shared with them, and a role on a resource may let them share it.
  page("sharing", null, Sharing, [TEAM, msg("Sharing"), Share2]),
  page("sharing/resource", null, Resource),
  page("agents", "agents:read", Agents, [BUILD, msg("Agents"), Bot]),
  page("agents/:item", "agents:read", Agent),
  page("prompts", "prompts:read", Prompts, [BUILD, msg("Prompts"), MessageSquareText]),
  page("prompts/:item", "prompts:read", Prompt),
  page("executions", "executions:read", Executions, [BUILD, msg("Executions"), Activity]),
  page("executions/:item", "executions:read", Execution),
  page("credentials", "credentials:read", Credentials, [BUILD, msg("Credentials"), LockKeyhole]),
  page("api-keys", "api_keys:manage", ApiKeys, [DEVELOPERS, msg("API keys"), KeyRound]),
  ...(product.switches.includes("connections")
    ? [page("connections", "api_keys:manage", Connections, [DEVELOPERS, msg("Connections"), Plug])]
    : []),
  page("webhooks", "webhooks:manage", Webhooks, [DEVELOPERS, msg("Webhooks"), Webhook]),
  page("webhooks/:item", "webhooks:manage", Deliveries),
  // Anyone can leave from here.
  page("settings", null, General, [WORKSPACE, msg("Settings"), Settings]),
  page("security", "workspace:security", Security, [WORKSPACE, msg("Security"), Lock]),
  page("billing", "members:read", Billing, [WORKSPACE, msg("Billing"), CreditCard]),
  page("audit-log", "audit:read", Audit, [WORKSPACE, msg("Audit log"), ScrollText]),
];

const AGENT_PAGES = /^(agents|prompts|executions|credentials)\b/;
const SHARING_PAGES = /^(groups|sharing)\b|\/access$/;

function RoleChange(): ReactNode {
  const { role: rank, role_id: role } = useWorkspace().access;
  const [acknowledged, acknowledge] = useState(role);
  if (!role || role === acknowledged) return null;
  const dismiss = (
    <QuietButton size="1" onClick={() => acknowledge(role)}>
      {t("Dismiss")}
    </QuietButton>
  );
  const text =
    role === rank
      ? t(
          "Your role has changed. You are now {role, select, owner {the owner} admin {an admin} other {a user}} in this workspace.",
          { role },
        )
      : t("Your role has changed. The menu shows what it allows.");
  return <Note action={dismiss}>{text}</Note>;
}

export function WorkspacePages(): ReactNode {
  const { workspace, access, hasAgents, can, whyNot, href } = useWorkspace();
  const user = useUser();
  const pages = PAGES.filter(
    ({ path }) =>
      (hasAgents || !AGENT_PAGES.test(path)) &&
      (access.resource_types || !SHARING_PAGES.test(path)) &&
      !(isViewing && path.startsWith("sharing")),
  );
  // The security page itself tells an owner who came by single sign-on what to do.
  const opensAnyway = ({ Screen }: WorkspacePage): boolean =>
    (Screen === Roles && can("workspace:roles")) || (Screen === Security && access.needs_own_sign_in !== undefined);
  const reasonOf = (page: WorkspacePage): string | undefined =>
    page.needs && !opensAnyway(page) ? whyNot(page.needs) : undefined;
  // For those who can see the members, the invitations are a tab of that page.
  const listed = pages.filter(
    (page) => page.nav && !reasonOf(page) && !(page.Screen === Invitations && can("members:read")),
  );
  const home = <Redirect to={href((listed.find(({ needs }) => needs) ?? listed[0])?.path ?? "settings")} replace />;
  const links = listed.flatMap(({ path, nav }) =>
    nav ? [{ group: t(nav[0]), title: t(nav[1]), icon: nav[2], href: href(path) }] : [],
  );

  function show(page: WorkspacePage): ReactNode {
    const reason = reasonOf(page);
    if (!reason) return <page.Screen />;
    // Every way into a workspace leads to its members.
    if (page.Screen === Members) return home;
    return <Blank isPage icon={Lock} title={t("Your role does not include this page")} text={reason} />;
  }

  const groups: NavGroup[] = [...Map.groupBy(links, ({ group }) => group)].map(([title, links]) => ({ title, links }));
  const banner = (
    <>
      {user.email_verified && !user.sso_workspace_id && !isViewing && <NewOffers />}
      <RoleChange />
    </>
  );
  return (
    <Frame workspaceId={workspace.id} groups={groups} banner={banner}>
      <Switch>
        {pages.map((page) => (
          <Route key={page.path} path={href(page.path)}>
            {show(page)}
          </Route>
        ))}
        <Route path={`/w/${workspace.id}`}>{home}</Route>
        <Route component={NotFound} />
      </Switch>
    </Frame>
  );
}
