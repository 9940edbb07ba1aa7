import { IconButton } from "@radix-ui/themes";
import { ArrowLeft, type LucideIcon, Menu, X } from "lucide-react";
import { type ReactNode, useEffect, useRef, useState } from "react";
import { Link, useLocation } from "wouter";
import { isBranded } from "../../contract/product.ts";
import { app, appName, appUrl } from "../lib/apps.ts";
import { t } from "../lib/i18n.ts";
import { product } from "../lib/product.ts";
import { isViewing, useWorkspaces } from "../lib/session.ts";
import { Brand } from "../ui/brand.tsx";
import { deferred } from "../ui/deferred.tsx";
import { Boundary } from "./boundary.tsx";
import { UserMenu, WorkspaceSwitcher } from "./menus.tsx";

const Waiting = deferred<object>(async () => (await import("./waiting.tsx")).Waiting);
const Viewing = deferred<object>(async () => (await import("../support/banner.tsx")).ViewingBanner);

export interface NavGroup {
  title?: string;
  links: { href: string; title: string; icon: LucideIcon }[];
}

interface FrameProps {
  workspaceId?: string;
  groups: NavGroup[];
  banner?: ReactNode;
  children: ReactNode;
}

/** The sidebar and the page beside it. On a phone the sidebar folds into a bar at the top. */
export function Frame({ workspaceId, groups, banner, children }: FrameProps): ReactNode {
  const [path] = useLocation();
  const [isUnfolded, setUnfolded] = useState(false);
  const main = useRef<HTMLElement>(null);
  const waiting = useWorkspaces().data?.some((each) => each.sponsor_required || each.confirmed === false);
  const shownPath = useRef(path);

  // A new page starts at its top, for the eye and for the keyboard.
  useEffect(() => {
    if (shownPath.current === path) return;
    shownPath.current = path;
    setUnfolded(false);
    scrollTo(0, 0);
    main.current?.focus({ preventScroll: true });
  }, [path]);

  return (
    <div className="frame" data-unfolded={isUnfolded}>
      <header className="sidebar">
        <button type="button" className="skip" onClick={() => main.current?.focus()}>
          {t("Skip to content")}
        </button>
        {isBranded(product) && <Brand />}
        <div className="sidebar-top">
          <WorkspaceSwitcher currentId={workspaceId} />
          <IconButton
            className="unfold"
            variant="soft"
            color="gray"
            aria-label={t("Menu")}
            aria-expanded={isUnfolded}
            onClick={() => setUnfolded(!isUnfolded)}
          >
            {isUnfolded ? <X /> : <Menu />}
          </IconButton>
        </div>
        <nav aria-label={t("Main")}>
          {app && (
            <div>
              <a href={appUrl}>
                <ArrowLeft />
                {t("Back to {app}", { app: t(appName) })}
              </a>
            </div>
          )}
          {groups.map(({ title = "", links }) => (
            <div key={title}>
              {title && <p>{title}</p>}
              {links.map(({ href, title, icon: Icon }) => (
                <Link
                  key={href}
                  href={href}
                  aria-current={`${path}/`.startsWith(`${href}/`) ? "page" : undefined}
                  onClick={() => setUnfolded(false)}
                >
                  <Icon />
                  {title}
                </Link>
              ))}
            </div>
          ))}
        </nav>
        <UserMenu />
      </header>
      <main ref={main} tabIndex={-1}>
        {isViewing && <Viewing />}
        {waiting && <Waiting />}
        {banner}
        <Boundary key={path}>{children}</Boundary>
      </main>
    </div>
  );
}
