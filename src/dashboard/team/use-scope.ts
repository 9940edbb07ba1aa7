import { useQuery } from "@tanstack/react-query";
import { useEffect, useMemo, useRef } from "react";
import { useLocation } from "wouter";
import type { Client, Permissions, Workspace } from "../../client/index.ts";
import { useHost } from "../lib/host.ts";
import { ACCESS, recheckAccess, refresh } from "../lib/queries.ts";
import { scopeOf, type WorkspaceScope } from "../lib/workspace.ts";

/** How long a page that nobody touches may show controls that its reader has lost. */
const RECHECK_MS = 30_000;

/** Learns what the person may do in a workspace, and keeps that fresh. */
export function useScope(
  id: string,
  read: (api: Client) => Promise<[Workspace, Permissions]>,
): { scope: WorkspaceScope | undefined; error: Error | null; refetch(): void } {
  const { client, isViewing, onNewStanding } = useHost();
  const api = useMemo(() => client.inWorkspace(id), [client, id]);
  const { data, error, refetch } = useQuery({
    queryKey: [ACCESS, id],
    queryFn: () => read(api),
    refetchInterval: RECHECK_MS,
    // What was true on an earlier visit, or of an earlier membership, must not be drawn.
    gcTime: 0,
  });
  const scope = useMemo(() => data && scopeOf(...data, api, isViewing), [data, api, isViewing]);
  const [path] = useLocation();
  useEffect(() => {
    if (path) recheckAccess();
  }, [path]);
  // A new role means that the page is out of date too, as the list of members is after a transfer.
  const roleId = scope?.access.role_id;
  const drawnAs = useRef(roleId);
  useEffect(() => {
    if (drawnAs.current && roleId && drawnAs.current !== roleId) {
      void refresh();
      onNewStanding?.();
    }
    drawnAs.current = roleId;
  }, [roleId, onNewStanding]);
  return { scope, error, refetch };
}
