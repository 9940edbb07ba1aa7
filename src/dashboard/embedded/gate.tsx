import { type ReactNode, useMemo } from "react";
import type { Workspace } from "../../client/index.ts";
import { hasCode } from "../lib/errors.ts";
import { WorkspaceContext } from "../lib/workspace.ts";
import { useScope } from "../team/use-scope.ts";
import { LoadFailure } from "../ui/feedback.tsx";

interface GateProps {
  /** As the session has it. */
  workspace: Workspace;
  /** Draws a failure or, given none, the wait. */
  instead(failure?: ReactNode): ReactNode;
  children: ReactNode;
}

/** Draws its children once it is known what the person may do, and for as long as they are let in. */
export function Gate({ workspace, instead, children }: GateProps): ReactNode {
  const { scope, error, refetch } = useScope(workspace.id, async (api) => [workspace, await api.access.permissions()]);
  const current = useMemo(() => scope && { ...scope, workspace }, [scope, workspace]);
  const isShutOut = hasCode(error, "unauthenticated", "not_a_member", "mfa_required", "sso_required", "forbidden");
  if (!current || isShutOut) return instead(error && <LoadFailure error={error} retry={refetch} />);
  return <WorkspaceContext value={current}>{children}</WorkspaceContext>;
}
