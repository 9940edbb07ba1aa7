// A workspace's export: its settings, its team, what it has made, and its history.
import { eq, sql } from "drizzle-orm";
import type { Call } from "../../../access/requests/route.ts";
import { credentials, definitions, executions } from "../../../platform/db/schema/agents.ts";
import { auditLog } from "../../../platform/db/schema/audit.ts";
import { connectionPolicies, connections } from "../../../platform/db/schema/connections.ts";
import { roleMappings, scimTokens } from "../../../platform/db/schema/directory.ts";
import { webhooks } from "../../../platform/db/schema/integrations.ts";
import { productEvents } from "../../../platform/db/schema/product-events.ts";
import { domains, ssoConnections } from "../../../platform/db/schema/sso.ts";
import { apiKeys, workspaces } from "../../../platform/db/schema/teams.ts";
import { usageCounts } from "../../../platform/db/schema/usage.ts";
import { iso } from "../../../platform/time.ts";
import { presentExecution, presentTrace } from "../../agents/executions/records.ts";
import { presentEntry } from "../../core/audit/entries.ts";
import { connectionExtras, presentConnection } from "../../core/connections/records.ts";
import { webhookHost } from "../../integrations/webhooks/records.ts";
import { type Line, lineOf } from "./json-lines.ts";
import { oldestFirst, pick, type Section, section } from "./sections.ts";
import { teamSections } from "./team-sections.ts";

const MADE = ["createdById", "createdByName", "createdAt"] as const;

function settingSections(workspaceId: string): Section<Line>[] {
  return [
    section(workspaces, {
      where: eq(workspaces.id, workspaceId),
      order: [workspaces.id],
      present: (row) =>
        lineOf("workspace", {
          ...pick(workspaces, row, "id", "externalId", "name", "plan", "createdAt"),
          ...pick(workspaces, row, "requireMfa", "requireSso", "ssoExemptsGuests"),
        }),
    }),
    section(domains, {
      where: eq(domains.workspaceId, workspaceId),
      order: [domains.domain],
      present: (row) =>
        lineOf("domain", {
          ...pick(domains, row, "id", "domain", "verifiedAt", "listedOnly", "createdAt"),
          auto_join_role_id: row.customRoleId ?? row.role,
        }),
    }),
    section(ssoConnections, {
      where: eq(ssoConnections.workspaceId, workspaceId),
      order: [ssoConnections.id],
      present: (row) =>
        lineOf("sso", {
          protocol: row.type,
          ...pick(ssoConnections, row, "id", "issuer", "clientId", "entryUrl", "metadataUrl", "testedAt"),
          ...pick(ssoConnections, row, "countsAsTwoFactors", "trustsAddresses", "signsRequests", "decryptsAssertions"),
          ...pick(ssoConnections, row, "extraScopes", "emailClaim", "nameClaim", "groupsClaim", "groupsDelimiter"),
        }),
    }),
    section(roleMappings, {
      where: eq(roleMappings.workspaceId, workspaceId),
      order: [roleMappings.position],
      present: (row) => lineOf("role_mapping", { group: row.group, role_id: row.customRoleId ?? row.role }),
    }),
    section(connectionPolicies, {
      where: eq(connectionPolicies.workspaceId, workspaceId),
      order: [connectionPolicies.workspaceId],
      present: (row) =>
        lineOf("connection_policy", { allowed_clients: row.allowedClients, personal_tokens: row.allowsPersonalTokens }),
    }),
    section(usageCounts, {
      where: eq(usageCounts.workspaceId, workspaceId),
      order: [usageCounts.limitId],
      present: (row) => lineOf("usage", { limit: row.limitId, used: row.used, since: iso(row.periodStartAt || null) }),
    }),
  ];
}

function integrationSections(workspaceId: string): Section<Line>[] {
  return [
    section(apiKeys, {
      where: eq(apiKeys.workspaceId, workspaceId),
      order: oldestFirst(apiKeys),
      present: (row) =>
        lineOf("api_key", {
          ...pick(apiKeys, row, "id", "name", "prefix", "scopes", "allowedIps", "allowedOrigins"),
          ...pick(apiKeys, row, "rateLimitPerMinute", "expiresAt", "lastUsedAt", ...MADE),
        }),
    }),
    section(connections, {
      where: eq(connections.workspaceId, workspaceId),
      order: oldestFirst(connections),
      extras: connectionExtras,
      present: (row) => lineOf("connection", presentConnection(row)),
    }),
    section(scimTokens, {
      where: eq(scimTokens.workspaceId, workspaceId),
      order: oldestFirst(scimTokens),
      present: (row) =>
        lineOf("scim_token", pick(scimTokens, row, "id", "name", "prefix", "lastUsedAt", "createdById", "createdAt")),
    }),
    section(webhooks, {
      where: eq(webhooks.workspaceId, workspaceId),
      order: oldestFirst(webhooks),
      // The rest of its address may be its receiver's secret.
      extras: { host: sql<string>`${webhookHost}` },
      present: (row) =>
        lineOf("webhook", {
          ...pick(webhooks, row, "id", "description", "events", "enabled", ...MADE),
          host: row.host,
        }),
    }),
    section(credentials, {
      where: eq(credentials.workspaceId, workspaceId),
      order: oldestFirst(credentials),
      present: (row) =>
        lineOf("credential", {
          ...pick(credentials, row, "id", "name", "description", "baseUrl", "isDefault", "defaultModel", "enabled"),
          ...pick(credentials, row, "updatedAt", ...MADE),
          credential_type: row.type,
        }),
    }),
    section(definitions, {
      where: eq(definitions.workspaceId, workspaceId),
      order: [definitions.kind, ...oldestFirst(definitions)],
      present: (row) =>
        lineOf(row.kind, {
          ...pick(definitions, row, "id", "name", "description", "model", "credentialId", "labels"),
          ...pick(definitions, row, "updatedAt", ...MADE),
          [row.kind === "agent" ? "instructions" : "template"]: row.content,
          [`${row.kind}_type`]: row.type,
        }),
    }),
  ];
}

function historySections({ now }: Call, workspaceId: string): Section<Line>[] {
  return [
    section(executions, {
      where: eq(executions.workspaceId, workspaceId),
      order: [executions.seq],
      present: (row) => lineOf("execution", { ...presentExecution(row, now), spans: presentTrace(row, now).spans }),
    }),
    section(productEvents, {
      where: eq(productEvents.workspaceId, workspaceId),
      order: [productEvents.afterSeq, productEvents.seq],
      present: (row) => lineOf("audit_entry", presentEntry(row)),
    }),
    section(auditLog, {
      where: eq(auditLog.workspaceId, workspaceId),
      order: [auditLog.seq],
      present: (row) => lineOf("audit_entry", presentEntry(row)),
    }),
  ];
}

export function workspaceSections(call: Call, workspaceId: string): Section<Line>[] {
  return [
    ...settingSections(workspaceId),
    ...teamSections(call, workspaceId),
    ...integrationSections(workspaceId),
    ...historySections(call, workspaceId),
  ];
}
