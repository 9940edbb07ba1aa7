// Who a provider's claims describe, read as the owner has chosen or else by the names that are common.

import type { SsoConnectionRow } from "../../../platform/db/schema/sso.ts";
import { type Claims, claimsNamed, isTrue, readClaims, textsIn } from "../../../platform/federation/claims.ts";
import { quote, setUpFault } from "../../../platform/federation/provider-calls.ts";
import type { ApiError } from "../../../platform/http/errors.ts";
import { isObject } from "../../../platform/json.ts";

export interface Employee {
  subject: string;
  email: string;
  name?: string;
  groups: string[];
  /** Their groups could not be learnt, which is not the same as being in none. */
  hasUntoldGroups: boolean;
  whyUntold?: string;
}

const MAX_GROUPS = 1000;
const TOO_MANY = "You are in too many groups for the provider to list. Have it send only those assigned to this app.";

const XMLSOAP = "http://schemas.xmlsoap.org/ws/2005/05/identity/claims";
const MICROSOFT = "http://schemas.microsoft.com/ws/2008/06/identity/claims";
/** What Okta, Entra and the directories that follow LDAP call each thing in SAML. */
const SAML_NAMES = {
  email: ["email", "mail", "emailaddress", `${XMLSOAP}/emailaddress`, "urn:oid:0.9.2342.19200300.100.1.3", "NameID"],
  name: [
    "displayname",
    "name",
    "http://schemas.microsoft.com/identity/claims/displayname",
    "urn:oid:2.16.840.1.113730.3.1.241",
  ],
  given_name: ["firstname", "givenname", `${XMLSOAP}/givenname`, "urn:oid:2.5.4.42"],
  family_name: ["lastname", "surname", "sn", `${XMLSOAP}/surname`, "urn:oid:2.5.4.4"],
};
const GROUP_NAMES = ["groups", "memberOf", `${MICROSOFT}/groups`];
const MORE_GROUP_NAMES = [
  "group",
  "member_of",
  "cognito:groups",
  "http://schemas.xmlsoap.org/claims/Group",
  "urn:oid:1.3.6.1.4.1.5923.1.5.1.1",
];
/** What Entra sends in place of too many groups, in SAML. */
const GROUPS_LINK = "http://schemas.microsoft.com/claims/groups.link";

export function groupClaims({ type, groupsClaim, readsMoreGroups }: SsoConnectionRow, claims: Claims): unknown[] {
  if (groupsClaim) return claimsNamed(claims, [groupsClaim]);
  if (readsMoreGroups) return claimsNamed(claims, [...GROUP_NAMES, ...MORE_GROUP_NAMES]);
  return type === "saml" ? claimsNamed(claims, GROUP_NAMES) : [claims.groups].filter((claim) => claim != null);
}

/** Only a list in one value is trimmed. People who can name a group must not get "IT" by naming one "IT ". */
function namesIn(value: unknown, delimiter: string | null): string[] {
  if (typeof value !== "string") return textsIn([value]);
  return delimiter ? textsIn(value.split(delimiter)) : [value];
}

function areLeftOut({ groupsClaim }: SsoConnectionRow, claims: Claims): boolean {
  const name = groupsClaim ?? "groups";
  if (isObject(claims._claim_names) && claimsNamed(claims._claim_names, [name]).length > 0) return true;
  const isEntras = ["groups", `${MICROSOFT}/groups`].includes(name.toLowerCase());
  return isEntras && (isTrue(claims.hasgroups) || textsIn(claimsNamed(claims, [GROUPS_LINK])).length > 0);
}

/** A group's own name may have a comma in it, so no delimiter is guessed: that could give a role, or take one. */
function mayBeSeveral(claim: unknown, mapped: string[]): boolean {
  if (typeof claim !== "string" || mapped.includes(claim.trim())) return false;
  const parts = new Set([";", ","].flatMap((delimiter) => textsIn(claim.split(delimiter))));
  return mapped.some((group) => parts.has(group));
}

/** `unasked` is why groups that are missing may yet exist. */
function readGroups(
  connection: SsoConnectionRow,
  claims: Claims,
  mapped: string[],
  unasked: string | undefined,
): Pick<Employee, "groups" | "whyUntold"> {
  const { groupsDelimiter } = connection;
  const sent = groupClaims(connection, claims);
  if (areLeftOut(connection, claims)) return { groups: [], whyUntold: TOO_MANY };
  const names = sent.flat().flatMap((value) => namesIn(value, groupsDelimiter));
  const groups = [...new Set(names.filter((name) => /^\P{Cc}{1,255}$/u.test(name)).map((name) => name.toWellFormed()))];
  if (groups.length > MAX_GROUPS) return { groups: groups.slice(0, MAX_GROUPS), whyUntold: TOO_MANY };
  if (sent.length === 0 && unasked) return { groups, whyUntold: unasked };
  if (sent.flat().some((value) => typeof value === "object" && value !== null))
    return { groups, whyUntold: "The provider sent them in another form than text. Have it send a list of names." };
  const joined = groupsDelimiter ? undefined : sent.find((claim) => mayBeSeveral(claim, mapped));
  const advice = "The owner must set the delimiter for groups or, if that is one group, map it.";
  return { groups, whyUntold: joined ? `The provider sent the one value "${quote(joined)}". ${advice}` : undefined };
}

export function groupsUntold({ whyUntold = TOO_MANY }: Employee, details?: ApiError["details"]): ApiError {
  return setUpFault(`Groups decide roles here, and yours could not be learnt. ${whyUntold}`, details);
}

/** A chosen claim is the only one that gives the address. */
export function addressClaim({ type, emailClaim }: SsoConnectionRow, claims: Claims): unknown {
  if (!emailClaim && type === "oidc") return claims.email;
  return textsIn(claimsNamed(claims, emailClaim ? [emailClaim] : SAML_NAMES.email))[0];
}

/** `mapped` are the groups that decide a role. */
export function readEmployee(
  connection: SsoConnectionRow,
  claims: Claims,
  mapped: string[],
  unasked?: string,
): Employee {
  const { type, emailClaim, nameClaim } = connection;
  const first = (names: string[]): string | undefined => textsIn(claimsNamed(claims, names))[0];
  const usual = (name: keyof typeof SAML_NAMES): unknown => (type === "saml" ? first(SAML_NAMES[name]) : claims[name]);
  const address = addressClaim(connection, claims);
  const { email, ...person } = readClaims({
    sub: type === "saml" ? claims.NameID || address || "-" : claims.sub,
    email: address,
    name: (nameClaim && first([nameClaim])) ?? usual("name"),
    given_name: usual("given_name"),
    family_name: usual("family_name"),
  });
  if (email === null)
    throw setUpFault(
      `The provider sent no email address in a claim or attribute named ${emailClaim ?? "email"}. Have it send one, or have the owner choose the claim that holds it.`,
    );
  const { groups, whyUntold } = readGroups(connection, claims, mapped, unasked);
  return { ...person, email, groups, hasUntoldGroups: whyUntold !== undefined, whyUntold };
}
