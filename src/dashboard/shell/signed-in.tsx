import { ArrowLeft, Building2, UserRound } from "lucide-react";
import type { ReactNode } from "react";
import { Redirect, Route, Switch } from "wouter";
import { t } from "../lib/i18n.ts";
import { isSystemAdmin, isViewing, useUser, useWorkspaces } from "../lib/session.ts";
import { lastWorkspace } from "../lib/storage.ts";
import { screen } from "../ui/deferred.tsx";
import { DialogHost } from "../ui/dialog-host.tsx";
import { Loaded, Loading } from "../ui/feedback.tsx";
import { Frame, type NavGroup } from "./frame.tsx";
import { NotFound } from "./not-found.tsx";
import { WorkspaceGate } from "./workspace-gate.tsx";

const Account = screen(() => import("../account/account.tsx"), "Account");
const NewWorkspace = screen(() => import("./new-workspace.tsx"), "NewWorkspace");
const Backoffice = screen(() => import("../backoffice/backoffice.tsx"), "Backoffice");

function Home(): ReactNode {
  const workspaces = useWorkspaces();
  // A remembered list may still hold the workspace that was just left.
  if (workspaces.isFetching) return <Loading />;
  return (
    <Loaded query={workspaces}>
      {(all) => {
        const workspace = all.find(({ id }) => id === lastWorkspace.read()) ?? all[0];
        return <Redirect to={workspace ? `/w/${workspace.id}/members` : "/new"} replace />;
      }}
    </Loaded>
  );
}

function PersonalPages(): ReactNode {
  const hasBackoffice = isSystemAdmin(useUser());
  const back = useWorkspaces().data?.length === 0 ? t("Create a workspace") : t("Back to workspace");
  const links = [{ href: "/account", title: t("Account"), icon: UserRound }];
  if (hasBackoffice) links.push({ href: "/backoffice", title: t("Backoffice"), icon: Building2 });
  const groups: NavGroup[] = [{ links: [{ href: "/", title: back, icon: ArrowLeft }] }, { title: t("You"), links }];
  return (
    <Frame groups={groups}>
      <Switch>
        <Route path="/account">
          <Account />
        </Route>
        <Route path="/backoffice/*?">{hasBackoffice ? <Backoffice /> : <NotFound />}</Route>
        <Route component={NotFound} />
      </Switch>
    </Frame>
  );
}

export function SignedIn(): ReactNode {
  return (
    <DialogHost>
      <Switch>
        <Route path="/" component={Home} />
        <Route path="/w/:id/*?">{({ id }) => <WorkspaceGate key={id} id={id} />}</Route>
        {isViewing && <Route component={Home} />}
        <Route path="/new">
          <NewWorkspace />
        </Route>
        <Route component={PersonalPages} />
      </Switch>
    </DialogHost>
  );
}
