import { Activity, Bot, Lock, LockKeyhole, MessageSquareText, Plug, Settings } from "lucide-react";
import { type ReactNode, useState } from "react";
import { Route, Switch } from "wouter";
import { msg, t } from "../lib/i18n.ts";
import { product } from "../lib/product.ts";
import { isViewing, useUser } from "../lib/session.ts";
import { useWorkspace, type WorkspaceScope } from "../lib/workspace.ts";
import { DEVELOPERS, page, TEAM_PAGES, usePages, WORKSPACE } from "../team/pages.tsx";
import { QuietButton } from "../ui/buttons.tsx";
import { screen } from "../ui/deferred.tsx";
import { Note } from "../ui/feedback.tsx";
import { Frame, type NavGroup } from "./frame.tsx";
import { NewOffers } from "./new-offers.tsx";
import { NotFound } from "./not-found.tsx";

const Agents = screen(() => import("../agents/list.tsx"), "Agents");
const Agent = screen(() => import("../agents/detail.tsx"), "Agent");
const Prompts = screen(() => import("../agents/list.tsx"), "Prompts");
const Prompt = screen(() => import("../agents/detail.tsx"), "Prompt");
const Executions = screen(() => import("../executions/executions.tsx"), "Executions");
const Execution = screen(() => import("../executions/execution.tsx"), "ExecutionPage");
const Credentials = screen(() => import("../credentials/credentials.tsx"), "Credentials");
const Connections = screen(() => import("../connections/connections.tsx"), "Connections");
const General = screen(() => import("../settings/settings.tsx"), "Settings");
const Security = screen(() => import("../security/security.tsx"), "Security");

const BUILD = msg("Build");

const PAGES = [
  ...TEAM_PAGES.members,
  ...TEAM_PAGES.invitations,
  ...TEAM_PAGES.groups,
  ...TEAM_PAGES.roles,
  ...TEAM_PAGES.sharing,
  page("agents", "agents:read", Agents, [BUILD, msg("Agents"), Bot]),
  page("agents/:item", "agents:read", Agent),
  page("prompts", "prompts:read", Prompts, [BUILD, msg("Prompts"), MessageSquareText]),
  page("prompts/:item", "prompts:read", Prompt),
  page("executions", "executions:read", Executions, [BUILD, msg("Executions"), Activity]),
  page("executions/:item", "executions:read", Execution),
  page("credentials", "credentials:read", Credentials, [BUILD, msg("Credentials"), LockKeyhole]),
  ...TEAM_PAGES["api-keys"],
  ...(product.switches.includes("connections")
    ? [page("connections", "api_keys:manage", Connections, [DEVELOPERS, msg("Connections"), Plug])]
    : []),
  ...TEAM_PAGES.webhooks,
  // Anyone can leave from here.
  page("settings", null, General, [WORKSPACE, msg("Settings"), Settings]),
  {
    ...page("security", "workspace:security", Security, [WORKSPACE, msg("Security"), Lock]),
    // The page itself tells an owner who came by single sign-on what to do.
    opensAnyway: ({ access }: WorkspaceScope) => access.needs_own_sign_in !== undefined,
  },
  ...TEAM_PAGES.billing,
  ...TEAM_PAGES["audit-log"],
];

const AGENT_PAGES = /^(agents|prompts|executions|credentials)\b/;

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
  const { workspace, hasAgents, href } = useWorkspace();
  const user = useUser();
  const { listed, home, routes } = usePages(PAGES.filter(({ path }) => hasAgents || !AGENT_PAGES.test(path)));
  const links = listed.flatMap(({ path, nav }) =>
    nav ? [{ group: t(nav[0]), title: t(nav[1]), icon: nav[2], href: href(path) }] : [],
  );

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
        {routes}
        <Route path={`/w/${workspace.id}`}>{home}</Route>
        <Route component={NotFound} />
      </Switch>
    </Frame>
  );
}
