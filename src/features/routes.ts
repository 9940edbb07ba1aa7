import type { Route } from "../access/requests/route.ts";
import { billingRoutes } from "./billing/plans/routes.ts";
import { accountRoutes } from "./identity/accounts/routes.ts";
import { emailAddressRoutes } from "./identity/email-address/routes.ts";
import { mfaRoutes } from "./identity/mfa/routes.ts";
import { oauthRoutes } from "./identity/oauth/routes.ts";
import { passkeyRoutes } from "./identity/passkeys/routes.ts";
import { passwordResetRoutes } from "./identity/password-reset/routes.ts";
import { providerRoutes } from "./identity/providers/routes.ts";
import { apiKeyRoutes } from "./integrations/api-keys/routes.ts";
import { backendCheckRoutes } from "./teams/authorize/backend.ts";
import { authorizeRoutes } from "./teams/authorize/routes.ts";
import { invitationRoutes } from "./teams/invitations/routes.ts";
import { memberRoutes } from "./teams/members/routes.ts";
import { roleRoutes } from "./teams/roles/routes.ts";
import { workspaceRoutes } from "./teams/workspaces/routes.ts";

/** The list of each feature that most products use. */
export const handlers: Route[] = [
  // Identity
  ...accountRoutes,
  ...emailAddressRoutes,
  ...passwordResetRoutes,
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
