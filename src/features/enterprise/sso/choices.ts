// What Rolecall cannot learn from a provider, and the owner sets.
import type { AuditDetails } from "../../../access/writes/audit.ts";
import type { SsoChoices, SsoDetails } from "../../../contract/api/sso.ts";
import type { SsoConnectionRow } from "../../../platform/db/schema/sso.ts";

type ClaimChoices = Pick<
  SsoConnectionRow,
  "authMethod" | "extraScopes" | "asksForGroups" | "emailClaim" | "nameClaim" | "groupsClaim" | "groupsDelimiter"
>;

const USUAL: ClaimChoices = {
  authMethod: null,
  extraScopes: [],
  asksForGroups: true,
  emailClaim: null,
  nameClaim: null,
  groupsClaim: null,
  groupsDelimiter: null,
};

export function presentChoices(choices: ClaimChoices = USUAL): SsoChoices {
  return {
    token_endpoint_auth_method: choices.authMethod,
    extra_scopes: choices.extraScopes,
    asks_for_groups: choices.asksForGroups,
    email_claim: choices.emailClaim,
    name_claim: choices.nameClaim,
    groups_claim: choices.groupsClaim,
    groups_delimiter: choices.groupsDelimiter,
  };
}

/** A field that is left out stays as it is, so a program that knows none of them changes none. */
export function readChoices(given: SsoDetails, kept: ClaimChoices = USUAL): ClaimChoices {
  const {
    token_endpoint_auth_method: authMethod = kept.authMethod,
    extra_scopes: scopes = kept.extraScopes,
    asks_for_groups: asksForGroups = kept.asksForGroups,
    email_claim: emailClaim = kept.emailClaim,
    name_claim: nameClaim = kept.nameClaim,
    groups_claim: groupsClaim = kept.groupsClaim,
    groups_delimiter: groupsDelimiter = kept.groupsDelimiter,
  } = given;
  const claims = { emailClaim, nameClaim, groupsClaim, groupsDelimiter };
  if (given.type === "saml") return { ...USUAL, ...claims };
  const extraScopes = [...new Set(scopes)];
  // Naming the claim that is read anyway is no change, and ends no session.
  return { ...claims, emailClaim: emailClaim === "email" ? null : emailClaim, authMethod, extraScopes, asksForGroups };
}

/** For the audit entry. */
export function changedChoices(
  before: ClaimChoices | undefined,
  after: ClaimChoices,
): NonNullable<AuditDetails["changes"]> {
  const from: Record<string, unknown> = presentChoices(before);
  return Object.fromEntries(
    Object.entries(presentChoices(after))
      .filter(([field, to]) => JSON.stringify(from[field]) !== JSON.stringify(to))
      .map(([field, to]) => [field, { from: from[field], to }]),
  );
}
