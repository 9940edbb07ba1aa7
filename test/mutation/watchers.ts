/** The tests that are likeliest to notice a break in each part of the source. */
const WATCHERS = [
  ["permissions/roles", "access/roles features/roles features/mfa access/climbing features/sso platform/settings"],
  [
    "permissions/(gate|former-members)",
    "access/roles features/roles features/members features/backoffice features/backend features/sso features/oauth",
  ],
  [
    "callers/(callers|queries)",
    "access/preconditions features/api-keys access/roles features/roles features/sso features/passkeys access/rates",
  ],
  ["access/lease/keep-alive", "access/keep-alive access/lease-holder access/serve"],
  ["lease/(lease|changes|held-callers)", "access/lease-holder access/keep-alive access/serve access/touches"],
  ["access/relays|lease/pace|limits/reports", "access/relay-parts access/relays"],
  ["lease/touches", "access/touches access/lease-holder"],
  ["lease/(bookmarks|read-nearby)", "access/bookmarks access/lease-holder"],
  ["lease/wait|requests/log", "access/serve scim/people"],
  ["limits/floods", "faults/floods"],
  ["writes/idempotency", "access/idempotency"],
  ["access/storage", "access/storage"],
  ["callers/service-keys", "features/backend"],
  ["requests/(page-)?format", "features/oauth access/serve"],
  ["callers/authenticate", "features/api-keys access/lease-holder faults/floods scim/protocol features/backend"],
  ["limits/usage", "features/api-keys access/rates features/backend scim/protocol"],
  ["requests/(serve|retry|route)", "access/rates access/serve access/lease-holder access/roles features/api-keys"],
  ["writes/commit", "features/audit access/no-ops access/preconditions features/stripe access/touches access/storage"],
  ["writes/audit", "features/audit access/storage features/backoffice features/backend features/roles"],
  ["requests/incoming", "platform/settings"],
  ["scim/(attributes|filters|format|patch|group-changes|discovery|endpoints)", "scim/protocol"],
  [
    "scim/|membership/directory",
    "access/enterprise-preconditions scim/people scim/protocol scim/roles access/side-doors",
  ],
  ["join-links|membership/unmasking", "getting-in/links getting-in/links-again access/races"],
  [
    "connections|oauth/connected/",
    "features/connected-apps features/personal-tokens features/device-flow features/client-documents features/connection-endings access/delegation releases/connections",
  ],
  ["callers/viewers|support/", "features/view-as features/why"],
  ["vouched-address", "client/team-proxy"],
  ["permissions/guests", "features/guests getting-in/guests"],
  ["(permissions|plans)/features", "features/plan-features access/plan-leases"],
  ["billing/usage/", "features/usage features/usage-months"],
  ["teams/deletion/", "features/deletion"],
  ["email-code", "features/email-code getting-in/by-code access/races"],
  [
    "membership/(admission|returning|sponsor)",
    "getting-in/people getting-in/roles getting-in/sponsors getting-in/links sharing/inherited-provider features/guest-seats features/backend",
  ],
  ["first-grants|core/grants|sharing/groups", "sharing/grants sharing/groups sharing/first-grants access/matrix"],
  ["resources/(listed|groups)", "sharing/directory-groups scim/roles access/sharing-leases"],
  [
    "/resources/",
    "access/resource-checks features/resources sharing/grants access/sharing-leases access/resource-leases features/view-as features/guests",
  ],
  ["sso/", "features/sso access/enterprise-preconditions features/saml access/side-doors"],
  ["membership/", "features/roles access/enterprise-preconditions features/sso scim/people access/climbing"],
  ["teams/roles/", "features/roles features/domains access/climbing"],
  ["domains/", "features/domains features/domain-handover access/enterprise-preconditions"],
  ["accounts/(sessions|refresh|session-routes|tokens)", "features/sessions access/preconditions features/oauth"],
  [
    "accounts/(identities|methods|tickets|opening)",
    "features/providers features/passkeys access/side-doors access/enterprise-preconditions",
  ],
  ["backoffice/", "features/backoffice features/backend features/erasure access/preconditions"],
  [
    "account-deletion|accounts/|rate-limits",
    "features/accounts access/preconditions features/erasure features/addresses",
  ],
  [
    "email-address|password-reset",
    "features/addresses features/accounts access/preconditions access/side-doors features/invitations",
  ],
  ["invitation-import", "access/preconditions access/climbing"],
  ["invitations", "features/invitations access/preconditions access/climbing features/received-invitations"],
  [
    "members|workspaces|ownership",
    "access/preconditions access/roles features/members features/mfa access/climbing access/side-doors",
  ],
  ["agents/", "access/preconditions features/executions access/matrix"],
  ["core/plans", "features/billing features/configured-plans access/preconditions"],
  ["features/\\w+/([\\w-]+)", "features/$1 access/preconditions access/climbing"],
];

export function watchersOf(file) {
  const [pattern, tests] = WATCHERS.find(([candidate]) => new RegExp(candidate).test(file)) ?? [];
  return tests?.replace("$1", new RegExp(pattern).exec(file)[1]).split(" ") ?? [];
}
