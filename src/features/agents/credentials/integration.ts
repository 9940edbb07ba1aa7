// All that the team's routes load of this area.
import type { Target } from "../../../access/writes/audit.ts";
import { credentials } from "../../../platform/db/schema/agents.ts";

export const credentialTarget: Target = { type: "credential", id: credentials.id, name: credentials.name };

/** What a person's footprint needs to know of credentials. */
export const credentialIntegration = {
  table: credentials,
  target: credentialTarget,
  permission: "credentials:write",
  action: "credential.updated",
  setBy: [credentials.addressSetById, credentials.valueSetById],
  fields: ["base_url", "value"],
} as const;
