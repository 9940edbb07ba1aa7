import type { AuthenticationResponseJSON, PublicKeyCredentialRequestOptionsJSON } from "@simplewebauthn/browser";
import { RolecallError } from "../../client/index.ts";
import { t } from "../lib/i18n.ts";
import { useAuthOptions } from "../lib/session.ts";

export const loadWebAuthn = (): Promise<typeof import("@simplewebauthn/browser")> => import("@simplewebauthn/browser");

/** Why passkeys cannot be used on this page, if they cannot. */
export function usePasskeyObstacle(): string | undefined {
  const options = useAuthOptions();
  if (!window.PublicKeyCredential) return t("This browser has no passkeys.");
  if (!options?.passkeys) return t("Passkeys need an address with a host name, and this service has none.");
  return options.issuer === location.origin
    ? undefined
    : t("Passkeys work only on {issuer}.", { issuer: options.issuer });
}

/** A browser tells cancelling from having no passkey to nobody, so that a site cannot learn who has one. */
export function explainCeremony(error: unknown): never {
  const message =
    error instanceof Error && error.name === "InvalidStateError"
      ? t("This device already has a passkey for your account.")
      : t("No passkey was used. Try again, or choose another way.");
  throw new RolecallError(0, { code: "sign_in_failed", message });
}

export async function askForPasskey(
  challenge: Promise<PublicKeyCredentialRequestOptionsJSON>,
): Promise<AuthenticationResponseJSON> {
  const [{ startAuthentication }, optionsJSON] = await Promise.all([loadWebAuthn(), challenge]);
  return startAuthentication({ optionsJSON }).catch(explainCeremony);
}
