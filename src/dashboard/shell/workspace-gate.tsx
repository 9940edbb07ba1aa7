import { type ReactNode, useEffect } from "react";
import type { Client, Permissions, Workspace } from "../../client/index.ts";
import { hasCode } from "../lib/errors.ts";
import { client, isViewing, listWorkspaces } from "../lib/session.ts";
import { lastWorkspace } from "../lib/storage.ts";
import { WorkspaceContext } from "../lib/workspace.ts";
import { useScope } from "../team/use-scope.ts";
import { DialogHost } from "../ui/dialog-host.tsx";
import { LoadFailure, Loading } from "../ui/feedback.tsx";
import { Frame } from "./frame.tsx";
import { NoAccess, Requirement } from "./notices.tsx";
import { WorkspacePages } from "./workspace-pages.tsx";

async function findWorkspace(id: string): Promise<Workspace | undefined> {
  if (isViewing) return (await listWorkspaces()).find((workspace) => workspace.id === id);
  for await (const workspace of client.workspaces.list.all()) if (workspace.id === id) return workspace;
  return undefined;
}

/** Reading a workspace needs `members:read`, which a role may lack. Listing one's own needs nothing. */
async function readAccess(api: Client, id: string): Promise<[Workspace, Permissions]> {
  const [listed, access] = await Promise.all([findWorkspace(id), api.access.permissions()]);
  // They may have joined between the two answers.
  return [listed ?? (await api.workspaces.get({ workspace_id: id })), access];
}

/** Learns what the person may do in a workspace, keeps that fresh, and says so when it is nothing. */
export function WorkspaceGate({ id }: { id: string }): ReactNode {
  const { scope, error, refetch } = useScope(id, (api) => readAccess(api, id));
  useEffect(() => (isViewing ? undefined : lastWorkspace.write(id)), [id]);

  const outside = (notice: ReactNode): ReactNode => (
    <Frame workspaceId={id} groups={[]}>
      {notice}
    </Frame>
  );
  if (isViewing && hasCode(error, "mfa_required", "sso_required", "forbidden"))
    return outside(<LoadFailure error={error} retry={refetch} />);
  if (hasCode(error, "mfa_required", "sso_required"))
    return outside(<Requirement code={error.code} workspaceId={id} />);
  if (hasCode(error, "not_a_member", "validation_failed"))
    return outside(<NoAccess workspaceId={id} name={scope?.workspace.name} />);
  if (!scope) return error ? outside(<LoadFailure error={error} retry={refetch} />) : <Loading />;
  return (
    <WorkspaceContext value={scope}>
      <DialogHost>
        <WorkspacePages />
      </DialogHost>
    </WorkspaceContext>
  );
}
