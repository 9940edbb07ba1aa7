import * as z from "zod";
import { type Route, route } from "../../../access/requests/route.ts";
import { RESPONSE_MODES } from "../../../contract/api/apps.ts";
import { findApp, ID_TOKEN_ALGORITHMS } from "../../../contract/apps.ts";
import type { Config } from "../../../contract/config.ts";
import { endpoint } from "../../../contract/endpoint.ts";
import { localesOf } from "../../../contract/locales.ts";
import { demandAddressFor, readUser } from "../../core/accounts/users.ts";
import { answerPage } from "./answers.ts";
import { appRoutes, authorizePages, PROMPTS } from "./authorize.ts";
import { CLIENT_AUTH_METHODS } from "./client-authentication.ts";
import { OAUTH_FORMAT } from "./format.ts";
import { claimsOf } from "./id-tokens.ts";
import { signOutRoutes } from "./sign-out.ts";
import { tokenRoute } from "./token.ts";

const userinfo = (["GET", "POST"] as const).map((method) =>
  route(
    endpoint({
      method,
      path: "/userinfo",
      summary: "Who holds this token",
      access: "session",
      data: z.unknown(),
      effect: "reads",
    }),
    async ({ db, caller, settings }) => {
      const user = await readUser(db, caller.id);
      demandAddressFor(findApp(settings.config, caller.appId), user);
      return claimsOf(user, caller);
    },
    { format: OAUTH_FORMAT },
  ),
);

/** The routes of OpenID Connect. Their own standard describes them, so they are not in the OpenAPI document. */
export const oauthRoutes: Route[] = [
  ...appRoutes,
  ...authorizePages,
  answerPage,
  tokenRoute,
  ...userinfo,
  ...signOutRoutes,
];

export function discoveryDocument(issuer: string, config: Config): object {
  return {
    issuer,
    authorization_endpoint: `${issuer}/oauth/authorize`,
    token_endpoint: `${issuer}/oauth/token`,
    userinfo_endpoint: `${issuer}/oauth/userinfo`,
    end_session_endpoint: `${issuer}/oauth/logout`,
    revocation_endpoint: `${issuer}/oauth/revoke`,
    jwks_uri: `${issuer}/.well-known/jwks.json`,
    response_types_supported: ["code"],
    response_modes_supported: RESPONSE_MODES,
    grant_types_supported: ["authorization_code", "refresh_token"],
    code_challenge_methods_supported: ["S256"],
    subject_types_supported: ["public"],
    id_token_signing_alg_values_supported: ID_TOKEN_ALGORITHMS,
    token_endpoint_auth_methods_supported: CLIENT_AUTH_METHODS,
    revocation_endpoint_auth_methods_supported: CLIENT_AUTH_METHODS,
    scopes_supported: ["openid", "profile", "email"],
    claims_supported: [
      "sub",
      "email",
      "email_verified",
      "name",
      "locale",
      "auth_time",
      "workspace_id",
      "sso_workspace_id",
    ],
    prompt_values_supported: PROMPTS,
    // By this the kit knows that its own words may be other than the English.
    ui_locales_supported: config.locales || config.messages ? localesOf(config) : undefined,
    request_uri_parameter_supported: false,
    authorization_response_iss_parameter_supported: true,
  };
}
