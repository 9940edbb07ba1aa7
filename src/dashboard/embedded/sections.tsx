import { ArrowUpRight, Lock } from "lucide-react";
import { type ReactNode, useEffect, useRef } from "react";
import { Link, Route, Switch, useLocation } from "wouter";
import type { Workspace } from "../../client/index.ts";
import type { TeamSection } from "../../client/react/team-props.ts";
import { focused } from "../lib/focus.ts";
import { useHost } from "../lib/host.ts";
import { t } from "../lib/i18n.ts";
import { useWorkspace } from "../lib/workspace.ts";
import { Boundary } from "../shell/boundary.tsx";
import { TEAM_PAGES, usePages, type WorkspacePage } from "../team/pages.tsx";
import { DialogHost } from "../ui/dialog-host.tsx";
import { Blank, Loading } from "../ui/feedback.tsx";
import { Gate } from "./gate.tsx";

interface SectionsProps {
  sections: readonly TeamSection[];
  /** Whether the menu leads on to the settings, which are on Rolecall's own pages. */
  hasSettings: boolean;
}

function Menu({ pages, hasSettings }: { pages: WorkspacePage[]; hasSettings: boolean }): ReactNode {
  const { href } = useWorkspace();
  const [shown] = useLocation();
  if (pages.length < 2 && !hasSettings) return null;
  return (
    <nav className="sections" aria-label={t("Team")}>
      {pages.map(({ path, nav }) => (
        <Link key={path} href={href(path)} aria-current={`${shown}/`.startsWith(`${href(path)}/`) ? "page" : undefined}>
          {nav && t(nav[1])}
        </Link>
      ))}
      {hasSettings && (
        <Link href={href("settings")}>
          {t("Settings")} <ArrowUpRight />
        </Link>
      )}
    </nav>
  );
}

function Pages({ sections, hasSettings }: SectionsProps): ReactNode {
  const { whyNot } = useWorkspace();
  const { isViewing, focusPage } = useHost();
  const all = sections.flatMap((name) => TEAM_PAGES[name]);
  const { listed, home, routes } = usePages(all);
  const [path] = useLocation();

  // The link that was followed may have gone with its page. A first page takes no focus from the product's.
  const hadFocus = useRef(false);
  useEffect(() => {
    if (path && hadFocus.current && focused() === document.body) focusPage();
  }, [path, focusPage]);

  const reason = all[0]?.needs ? whyNot(all[0].needs) : undefined;
  const title = reason ? t("Your role does not include this page") : t("There is no such page");
  return (
    <div className="embedded-pages" onFocusCapture={() => (hadFocus.current = true)}>
      <Menu pages={listed} hasSettings={hasSettings && !isViewing} />
      <Boundary key={path}>
        <Switch>
          {routes}
          <Route>{home ?? <Blank isPage icon={Lock} title={title} text={reason} />}</Route>
        </Switch>
      </Boundary>
    </div>
  );
}

export function Sections({ workspace, ...props }: SectionsProps & { workspace: Workspace }): ReactNode {
  return (
    <Gate workspace={workspace} instead={(failure) => failure ?? <Loading />}>
      <DialogHost>
        <Pages {...props} />
      </DialogHost>
    </Gate>
  );
}
