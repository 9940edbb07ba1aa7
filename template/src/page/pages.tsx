import { useEffect, useState } from "react";
import { useSession } from "rolecall/react";
import { TeamSettings } from "rolecall/react/team";
import { Notebooks } from "./notebooks.tsx";

const address = () => location.pathname + location.search;
const teamHref = (page: string) => `/team/${page}`;

/** The notes are at /, and the team pages under /team. Any router can take the place of this one. */
export function Pages() {
  const { workspace } = useSession().state;
  const [shown, show] = useState(address);
  useEffect(() => {
    const follow = () => show(address());
    addEventListener("popstate", follow);
    return () => removeEventListener("popstate", follow);
  }, []);

  function go(page: string, { replace }: { replace: boolean }) {
    history[replace ? "replaceState" : "pushState"](null, "", teamHref(page));
    show(address());
  }

  if (!workspace || !shown.startsWith("/team/")) return <Notebooks />;
  return (
    <>
      <a href="/">Back to the notes</a>
      <TeamSettings page={shown.slice("/team/".length)} onNavigate={go} pageHref={teamHref} />
    </>
  );
}
