import { type ReactNode, useEffect } from "react";
import { Loading } from "../ui/feedback.tsx";

/** Goes to an address outside the dashboard, in place of this page, so that Back does not bounce. */
export function RedirectOut({ to }: { to: string }): ReactNode {
  useEffect(() => location.replace(to), [to]);
  return <Loading />;
}
