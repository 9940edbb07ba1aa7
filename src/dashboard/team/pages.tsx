// The pages that the dashboard shares with a product's own page, and who may open a page.
import {
  CreditCard,
  KeyRound,
  Lock,
  type LucideIcon,
  MailPlus,
  ScrollText,
  Share2,
  ShieldCheck,
  Users,
  UsersRound,
  Webhook,
} from "lucide-react";
import type { ComponentType, ReactNode } from "react";
import { Redirect, Route } from "wouter";
import type { Permission } from "../../client/index.ts";
import type { TeamSection } from "../../client/react/team-props.ts";
import { useHost } from "../lib/host.ts";
import { type Message, msg, t } from "../lib/i18n.ts";
import { useWorkspace, type WorkspaceScope } from "../lib/workspace.ts";
import { Members } from "../members/members.tsx";
import { screen } from "../ui/deferred.tsx";
import { Blank } from "../ui/feedback.tsx";

export interface WorkspacePage {
  path: string;
  /** Null for a page that every member may open. */
  needs: Permission | null;
  opensAnyway?(scope: WorkspaceScope): boolean;
  Screen: ComponentType;
  /** Its place in the sidebar, if it has one. */
  nav?: [group: Message, title: Message, icon: LucideIcon];
}

export function page(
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
const ApiKeys = screen(() => import("../api-keys/api-keys.tsx"), "ApiKeys");
const Webhooks = screen(() => import("../webhooks/webhooks.tsx"), "Webhooks");
const Deliveries = screen(() => import("../webhooks/deliveries.tsx"), "Deliveries");
const Billing = screen(() => import("../billing/billing.tsx"), "BillingPage");
const Audit = screen(() => import("../audit/audit.tsx"), "Audit");

export const [TEAM, DEVELOPERS, WORKSPACE] = [msg("Team"), msg("Developers"), msg("Workspace")];

export const TEAM_PAGES: Record<TeamSection, WorkspacePage[]> = {
  members: [
    page("members", "members:read", Members, [TEAM, msg("Members"), Users]),
    page("members/:item/access", "workspace:access", MemberAccess),
  ],
  invitations: [page("members/invitations", "members:write", Invitations, [TEAM, msg("Invitations"), MailPlus])],
  groups: [
    page("groups", "members:read", Groups, [TEAM, msg("Groups"), UsersRound]),
    page("groups/:item", "members:read", Group),
  ],
  roles: [
    {
      ...page("roles", "members:read", Roles, [TEAM, msg("Roles"), ShieldCheck]),
      opensAnyway: ({ can }) => can("workspace:roles"),
    },
  ],
  // Anyone can see what is shared with them, and a role on a resource may let them share it.
  sharing: [page("sharing", null, Sharing, [TEAM, msg("Sharing"), Share2]), page("sharing/resource", null, Resource)],
  "api-keys": [page("api-keys", "api_keys:manage", ApiKeys, [DEVELOPERS, msg("API keys"), KeyRound])],
  webhooks: [
    page("webhooks", "webhooks:manage", Webhooks, [DEVELOPERS, msg("Webhooks"), Webhook]),
    page("webhooks/:item", "webhooks:manage", Deliveries),
  ],
  billing: [page("billing", "members:read", Billing, [WORKSPACE, msg("Billing"), CreditCard])],
  "audit-log": [page("audit-log", "audit:read", Audit, [WORKSPACE, msg("Audit log"), ScrollText])],
};

const SHARING_PAGES = /^(groups|sharing)\b|\/access$/;

interface Pages {
  /** Those for a menu. */
  listed: WorkspacePage[];
  /** Leads to the first that they may open. Undefined if there is none. */
  home: ReactNode;
  routes: ReactNode[];
}

export function usePages(all: WorkspacePage[]): Pages {
  const scope = useWorkspace();
  const { access, whyNot, href } = scope;
  const { isViewing } = useHost();
  const pages = all.filter(
    ({ path }) => (access.resource_types || !SHARING_PAGES.test(path)) && !(isViewing && path.startsWith("sharing")),
  );
  const reasonOf = (page: WorkspacePage): string | undefined =>
    page.needs && !page.opensAnyway?.(scope) ? whyNot(page.needs) : undefined;
  const open = pages.filter((page) => page.nav && !reasonOf(page));
  // For those who can see the members, the invitations are a tab of that page.
  const listed = open.filter(({ Screen }) => Screen !== Invitations || !open.some((page) => page.Screen === Members));
  const first = listed.find(({ needs }) => needs) ?? listed[0];
  const home = first && <Redirect to={href(first.path)} replace />;

  function show(page: WorkspacePage): ReactNode {
    const reason = reasonOf(page);
    if (!reason) return <page.Screen />;
    // Every way into a workspace leads to its members.
    if (page.Screen === Members && home) return home;
    return <Blank isPage icon={Lock} title={t("Your role does not include this page")} text={reason} />;
  }

  const routes = pages.map((page) => (
    <Route key={page.path} path={href(page.path)}>
      {show(page)}
    </Route>
  ));
  return { listed, home, routes };
}
