// What a workspace's OpenID provider says of someone, and whether it stands behind their address.
import type { Call } from "../../../access/requests/route.ts";
import type { ClientAuthMethod } from "../../../contract/providers.ts";
import type { SsoConnectionRow } from "../../../platform/db/schema/sso.ts";
import { sealed } from "../../../platform/db/sealed.ts";
import { addressIn, type Claims, claimsNamed, isTrue } from "../../../platform/federation/claims.ts";
import type { OpenIdClient } from "../../../platform/federation/openid.ts";
import { type AuthRequest, NotOffered, setUpFault, signInFailed } from "../../../platform/federation/provider-calls.ts";
import { ApiError } from "../../../platform/http/errors.ts";
import { addressClaim, type Employee, groupClaims, readEmployee } from "./employee.ts";

const GOOGLE = "https://accounts.google.com";
const OR_TRUST = "or have the owner choose to trust its addresses.";

export interface Told {
  claims: Claims;
  /** Why userinfo added nothing. */
  problem?: ApiError;
  /** For a test: also what a sign-in would not have asked for. */
  allClaims: Claims;
  listsVerified: boolean | undefined;
  isRecent: boolean | undefined;
  authMethod: ClientAuthMethod;
}

export async function openIdClient({ runtime }: Call, row: SsoConnectionRow): Promise<OpenIdClient> {
  const clientSecret = await sealed.clientSecret.open(runtime, row, row.sealedSecret ?? "");
  if (!clientSecret)
    throw signInFailed("The client secret can no longer be read. The workspace's owner must give it again.");
  const { issuer, clientId, authMethod, extraScopes } = row;
  return { issuer, clientId: clientId ?? "", clientSecret, authMethod, extraScopes };
}

export async function askOpenId(
  call: Call,
  connection: SsoConnectionRow,
  attempt: AuthRequest,
  url: string,
  isTest: boolean,
): Promise<Told> {
  const { finishOpenId, lacksAddress } = await import("../../../platform/federation/openid.ts");
  const client = await openIdClient(call, connection);
  const { withUserInfo, ...answer } = await finishOpenId(call.settings, client, attempt, url);
  const { claims } = answer;
  const chosen = [connection.emailClaim, connection.nameClaim].filter((name) => name !== null);
  const wantsMore =
    lacksAddress(claims) ||
    groupClaims(connection, claims).length === 0 ||
    claimsNamed(claims, chosen).length < chosen.length;
  const more = wantsMore || isTest ? await withUserInfo() : { claims };
  return { ...answer, ...(wantsMore && more), allClaims: more.claims };
}

/**
 * Many providers have no flag, since their admins type the addresses in. One that has is believed only where the flag is
 * true, and it speaks only of the `email` claim.
 */
function demandVerified(
  { emailClaim }: SsoConnectionRow,
  { claims, problem, listsVerified }: Told,
  email: string,
): void {
  const flags = [claims.email_verified, claims.xms_edov].filter((flag) => flag !== undefined);
  if (addressIn(claims.email) !== email && (flags.length > 0 || listsVerified))
    throw setUpFault(
      `The provider verifies only its email claim, and ${emailClaim} holds another address. Make them the same, ${OR_TRUST}`,
    );
  if (!flags.every(isTrue))
    throw setUpFault(`The provider calls this address unverified. Verify it there, ${OR_TRUST}`);
  // Discovery need not list every claim, so a userinfo that only failed this once may still hold the flag.
  const hasNoFlag = listsVerified === false && problem instanceof NotOffered;
  if (flags.length === 0 && problem && !hasNoFlag)
    throw new ApiError(
      problem.code,
      `The provider did not say whether this address is verified. ${problem.message} Have it put email_verified in the ID token, ${OR_TRUST}`,
    );
}

/** `skippedGroups`: the sign-in began while no group was mapped, and so without their scope. */
export function judgeOpenId(
  connection: SsoConnectionRow,
  told: Told,
  mapped: string[],
  skippedGroups: boolean,
): Employee {
  const { claims, problem } = told;
  if (problem && addressIn(addressClaim(connection, claims)) === null)
    throw new ApiError(
      problem.code,
      `The provider sent no email address in the ID token's ${connection.emailClaim ?? "email"}. ${problem.message}`,
    );
  const unasked = problem
    ? `The provider put none in the ID token. ${problem.message}`
    : skippedGroups
      ? "None was mapped when this sign-in began, so the groups scope was not asked for."
      : undefined;
  const person = readEmployee(connection, claims, mapped, unasked);
  if (!connection.trustsAddresses) demandVerified(connection, told, person.email);
  // Everyone shares Google's issuer, and anyone who once had a work address can have a private account under it.
  if (connection.issuer === GOOGLE && !claims.hd) throw signInFailed("Choose your organization's Google account.");
  return person;
}
