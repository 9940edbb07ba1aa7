import { expandScope } from "../../../../access/permissions/roles.ts";
import type { ConnectedApps } from "../../../../contract/connected-apps.ts";
import { localesOf } from "../../../../contract/locales.ts";
import type { RoleTable } from "../../../../contract/role-table.ts";
import type { Settings } from "../../../../platform/settings.ts";
import { DEVICE_GRANT } from "./device.ts";

/** RFC 8414, for connected apps. The product's own apps read the OpenID Connect document. */
export function serverMetadata(
  { PUBLIC_URL: issuer, config }: Settings,
  { clients, registration }: ConnectedApps,
  roles: RoleTable,
): object {
  const hasDevices = clients.some(({ device }) => device);
  return {
    issuer,
    authorization_endpoint: `${issuer}/oauth/authorize`,
    token_endpoint: `${issuer}/oauth/token`,
    revocation_endpoint: `${issuer}/oauth/revoke`,
    registration_endpoint: registration.includes("dynamic") ? `${issuer}/oauth/register` : undefined,
    device_authorization_endpoint: hasDevices ? `${issuer}/oauth/device` : undefined,
    client_id_metadata_document_supported: registration.includes("metadata_document"),
    scopes_supported: expandScope(roles, "*"),
    response_types_supported: ["code"],
    response_modes_supported: ["query"],
    grant_types_supported: ["authorization_code", "refresh_token", ...(hasDevices ? [DEVICE_GRANT] : [])],
    code_challenge_methods_supported: ["S256"],
    token_endpoint_auth_methods_supported: ["none"],
    revocation_endpoint_auth_methods_supported: ["none"],
    ui_locales_supported: localesOf(config),
    authorization_response_iss_parameter_supported: true,
  };
}
