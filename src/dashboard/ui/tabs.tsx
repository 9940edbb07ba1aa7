import type { ReactNode } from "react";
import { Link, useLocation } from "wouter";

/** Links between the sibling pages of one screen. */
export function Tabs({ label, tabs }: { label: string; tabs: [href: string, title: string][] }): ReactNode {
  const [path] = useLocation();
  return (
    <nav className="tabs" aria-label={label}>
      {tabs.map(([href, title]) => (
        <Link key={href} href={href} aria-current={path === href ? "page" : undefined}>
          {title}
        </Link>
      ))}
    </nav>
  );
}
