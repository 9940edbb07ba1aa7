import type { Route } from "../access/requests/route.ts";
import { credentialRoutes } from "./agents/credentials/routes.ts";
import { definitionRoutes } from "./agents/definitions/routes.ts";
import { executionRoutes } from "./agents/executions/routes.ts";
import { stripeRoutes } from "./billing/stripe/routes.ts";
import { usageRoutes } from "./billing/usage/routes.ts";
import { auditRoutes } from "./core/audit/routes.ts";
import { connectionRoutes } from "./core/connections/routes.ts";
import { domainRoutes } from "./enterprise/domains/routes.ts";
import { scimRoutes } from "./enterprise/scim/routes.ts";
import { sponsorshipRoutes } from "./enterprise/sponsorships/routes.ts";
import { ssoRoutes } from "./enterprise/sso/routes.ts";
import { accountDeletionRoutes } from "./identity/account-deletion/routes.ts";
import { emailCodeRoutes } from "./identity/email-code/routes.ts";
import { connectedAppRoutes } from "./identity/oauth/connected/routes.ts";
import { passwordResetRoutes } from "./identity/password-reset/routes.ts";
import { productEventRoutes } from "./integrations/product-events/routes.ts";
import { webhookRoutes } from "./integrations/webhooks/routes.ts";
import { backofficeRoutes } from "./operations/backoffice/routes.ts";
import { dryRunsOf } from "./operations/dry-runs/routes.ts";
import { exportRoutes } from "./operations/exports/routes.ts";
import { supportRoutes } from "./operations/support/routes.ts";
import { handlers } from "./routes.ts";
import { authzenRoutes } from "./sharing/authzen/routes.ts";
import { grantRoutes } from "./sharing/grant-routes/routes.ts";
import { groupRoutes } from "./sharing/groups/routes.ts";
import { resourceListRoutes } from "./sharing/lists/routes.ts";
import { resourceRoutes } from "./sharing/resources/routes.ts";
import { deletionRoutes } from "./teams/deletion/routes.ts";
import { importRoutes } from "./teams/invitation-import/routes.ts";
import { joinLinkRoutes } from "./teams/join-links/routes.ts";
import { ownershipRoutes } from "./teams/ownership/routes.ts";

const lists: Route[] = [
  // Identity
  ...accountDeletionRoutes,
  ...passwordResetRoutes,
  ...emailCodeRoutes,
  ...connectionRoutes,
  ...connectedAppRoutes,
  // Teams
  ...ownershipRoutes,
  ...deletionRoutes,
  ...importRoutes,
  ...joinLinkRoutes,
  ...auditRoutes,
  // Sharing
  ...grantRoutes,
  ...groupRoutes,
  ...resourceRoutes,
  ...resourceListRoutes,
  ...authzenRoutes,
  // Enterprise
  ...domainRoutes,
  ...ssoRoutes,
  ...scimRoutes,
  ...sponsorshipRoutes,
  // Integrations
  ...webhookRoutes,
  ...productEventRoutes,
  // Billing
  ...stripeRoutes,
  ...usageRoutes,
  // Agents
  ...definitionRoutes,
  ...credentialRoutes,
  ...executionRoutes,
  // Operations
  ...backofficeRoutes,
  ...exportRoutes,
  ...supportRoutes,
];

/** The list of each feature that an isolate may never be asked for. */
export const rareHandlers: Route[] = [...lists, ...dryRunsOf([...handlers, ...lists])];
