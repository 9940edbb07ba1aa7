import { access } from "./access.ts";
import { auth, me, sessions } from "./accounts.ts";
import { agents, prompts } from "./agents.ts";
import { apiKeys } from "./api-keys.ts";
import { apps } from "./apps.ts";
import { audit } from "./audit.ts";
import { backend } from "./backend.ts";
import { admin } from "./backoffice.ts";
import { billing } from "./billing.ts";
import { connections, myConnections, personalTokens } from "./connections.ts";
import { consent } from "./consent.ts";
import { credentials } from "./credentials.ts";
import { roleMappingApi as roleMappings, scimTokens } from "./directory.ts";
import { domains, joinable } from "./domains.ts";
import { dryRuns } from "./dry-runs.ts";
import { emailCode } from "./email-code.ts";
import { executions, traces } from "./executions.ts";
import { exportApi } from "./exports.ts";
import { grants } from "./grants.ts";
import { groups } from "./groups.ts";
import { identities } from "./identities.ts";
import { invitations, myInvitations } from "./invitations.ts";
import { joinLinks } from "./join-links.ts";
import { members } from "./members.ts";
import { mfa } from "./mfa.ts";
import { passkeys } from "./passkeys.ts";
import { resources } from "./resources.ts";
import { roles } from "./roles.ts";
import { sponsorships } from "./sponsorships.ts";
import { sso } from "./sso.ts";
import { stripe } from "./stripe.ts";
import { support, why } from "./support.ts";
import { usage } from "./usage.ts";
import { adminWebhooks, webhooks } from "./webhooks.ts";
import { workspaces } from "./workspaces.ts";

/** Every endpoint, by group and name. One that has no handler fails `/health`. */
export const api = {
  auth,
  me,
  sessions,
  mfa,
  emailCode,
  passkeys,
  identities,
  apps,
  personalTokens,
  consent,
  myConnections,
  connections,
  workspaces,
  members,
  roles,
  groups,
  grants,
  invitations,
  myInvitations,
  joinLinks,
  domains,
  joinable,
  sso,
  scimTokens,
  roleMappings,
  sponsorships,
  apiKeys,
  billing,
  usage,
  stripe,
  webhooks,
  access,
  resources,
  audit,
  exports: exportApi,
  why,
  support,
  agents,
  prompts,
  credentials,
  executions,
  traces,
  admin,
  backend,
  adminWebhooks,
  dryRuns,
};

export type Api = typeof api;
