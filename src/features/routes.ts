import type { Route } from "../access/requests/route.ts";
import { accountRoutes } from "./core/accounts/routes.ts";
import { backendCheckRoutes } from "./core/authorize/backend.ts";
import { authorizeRoutes } from "./core/authorize/routes.ts";
import { billingRoutes } from "./core/plans/routes.ts";
import { workspaceRoutes } from "./core/workspaces/routes.ts";
import { emailAddressRoutes } from "./identity/email-address/routes.ts";
import { mfaRoutes } from "./identity/mfa/routes.ts";
import { oauthRoutes } from "./identity/oauth/routes.ts";
import { passkeyRoutes } from "./identity/passkeys/routes.ts";
import { providerRoutes } from "./identity/providers/routes.ts";
import { apiKeyRoutes } from "./integrations/api-keys/routes.ts";
import { invitationRoutes } from "./teams/invitations/routes.ts";
import { memberRoutes } from "./teams/members/routes.ts";
import { roleRoutes } from "./teams/roles/routes.ts";

/** The list of each feature that most products use. */
export const handlers: Route[] = [
  // Identity
  ...accountRoutes,
  ...emailAddressRoutes,
  ...mfaRoutes,
  ...passkeyRoutes,
  ...providerRoutes,
  ...oauthRoutes,
  // Teams
  ...authorizeRoutes,
  ...backendCheckRoutes,
  ...workspaceRoutes,
  ...memberRoutes,
  ...roleRoutes,
  ...invitationRoutes,
  // Integrations
  ...apiKeyRoutes,
  // Billing
  ...billingRoutes,
];
