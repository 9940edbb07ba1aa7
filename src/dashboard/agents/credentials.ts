import { useQuery } from "@tanstack/react-query";
import type { Credential } from "../../client/index.ts";
import { t } from "../lib/i18n.ts";
import { collect } from "../lib/queries.ts";
import { useWorkspace } from "../lib/workspace.ts";

/** Undefined for a member who may not read them. */
export function useCredentials(): Credential[] | undefined {
  const { workspace, api, can } = useWorkspace();
  return useQuery({
    queryKey: [workspace.id, "all-credentials"],
    queryFn: () => collect(api.credentials.list.all()),
    enabled: can("credentials:read"),
  }).data;
}

/** What an agent or a prompt runs with. */
export function credentialLabel(all: Credential[] | undefined, id: string | null): string {
  if (id === null) return t("Workspace default");
  if (!all) return t("Its own");
  const own = all.find((each) => each.id === id);
  if (!own) return t("A deleted credential");
  return own.enabled ? own.name : t("{name} (turned off)", { name: own.name });
}
