import { beforeAll, expect, test } from "vitest";
import { join, makeConnection, makeKey, makeRole, makeToken, must } from "../support/callers.ts";
import { operationsOf } from "../support/openapi.ts";
import { DRY_RUNS, isRead, oneForEachRule, ROUTES, realOf } from "../support/operations.ts";
import { completion, useServer } from "../support/outside.ts";
import { useService } from "../support/service.ts";
import { sweep } from "../support/sweep.ts";
import { buildWorld, sendSample, WORLD_SETTINGS } from "../support/world.ts";

// The answers are written out, and must never be computed from the role table.
//   out    signed in, not a member            sys    a system admin, not a member
//   key+   a key with just the scope (or *)   key-   a key with every other scope (or just one)
//   far    another workspace's key            far@   that key, naming this workspace
//   boss   another workspace's owner, in their own workspace, using this one's ids
//   lead   admin rank, with just members:*, api_keys:manage, workspace:roles and agents:read
//   view   user rank, with just agents:read
//   svc    a service key, naming this workspace   svc-   a read-only one
//   NaM    403 not_a_member                   Wro    403 wrong_account. Any other 403 is `forbidden`.
//   Ver    403 email_not_verified: only those who joined by a mailed link have a verified address.
// The agent and the prompt belong to another user. Stripe is not configured, hence its 409s.
const TABLE = `
route                    scope              anon out user admin owner sys key+ key- far far@ boss lead view svc svc-
auth.options             -                  200  200 200  200   200   200 200  200  200 200  200  200  200  200 200
auth.register            -                  201  201 201  201   201   201 201  201  201 201  201  201  201  201 201
auth.login               -                  200  200 200  200   200   200 200  200  200 200  200  200  200  200 200
auth.refresh             -                  200  200 200  200   200   200 200  200  200 200  200  200  200  200 200
auth.logout              -                  401  200 200  200   200   200 403  403  403 403  200  200  200  403 403
auth.forgotPassword      -                  200  200 200  200   200   200 200  200  200 200  200  200  200  200 200
auth.resetPassword       -                  200  200 200  200   200   200 200  200  200 200  200  200  200  200 200
auth.previewReset        -                  200  200 200  200   200   200 200  200  200 200  200  200  200  200 200
auth.changePassword      -                  401  200 200  200   200   200 403  403  403 403  200  200  200  403 403
auth.verifyEmail         -                  200  200 200  200   200   200 200  200  200 200  200  200  200  200 200
auth.resendVerification  -                  401  200 200  200   200   200 403  403  403 403  200  200  200  403 403
apps.authorize           -                  401  NaM 200  200   200   NaM 403  403  403 403  200  200  200  403 403
me.get                   -                  401  200 200  200   200   200 403  403  403 403  200  200  200  403 403
me.update                -                  401  200 200  200   200   200 403  403  403 403  200  200  200  403 403
me.changeEmail           -                  401  200 200  200   200   200 403  403  403 403  200  200  200  403 403
me.addressStatus         -                  401  200 200  200   200   200 403  403  403 403  200  200  200  403 403
me.cancelEmailChange     -                  401  404 200  404   404   404 403  403  403 403  404  404  404  403 403
me.delete                -                  401  200 200  200   409   409 403  403  403 403  409  200  200  403 403
sessions.list            -                  401  200 200  200   200   200 403  403  403 403  200  200  200  403 403
sessions.delete          -                  401  404 200  404   404   404 403  403  403 403  404  404  404  403 403
mfa.setup                -                  401  200 200  200   200   200 403  403  403 403  200  200  200  403 403
mfa.status               -                  401  200 200  200   200   200 403  403  403 403  200  200  200  403 403
mfa.confirm              -                  401  409 409  409   409   409 403  403  403 403  409  409  409  403 403
mfa.renewRecoveryCodes   -                  401  409 409  409   409   409 403  403  403 403  409  409  409  403 403
mfa.disable              -                  401  409 409  409   409   409 403  403  403 403  409  409  409  403 403
mfa.signIn               -                  200  200 200  200   200   200 200  200  200 200  200  200  200  200 200
emailCode.send           -                  200  200 200  200   200   200 200  200  200 200  200  200  200  200 200
emailCode.signIn         -                  200  200 200  200   200   200 200  200  200 200  200  200  200  200 200
emailCode.prove          -                  401  400 400  400   400   400 403  403  403 403  400  400  400  403 403
passkeys.list            -                  401  200 200  200   200   200 403  403  403 403  200  200  200  403 403
passkeys.beginAdding     -                  401  200 200  200   200   200 403  403  403 403  200  200  200  403 403
passkeys.add             -                  401  400 201  400   400   400 403  403  403 403  400  400  400  403 403
passkeys.rename          -                  401  404 200  404   404   404 403  403  403 403  404  404  404  403 403
passkeys.remove          -                  401  404 200  404   404   404 403  403  403 403  404  404  404  403 403
passkeys.beginSignIn     -                  200  200 200  200   200   200 200  200  200 200  200  200  200  200 200
passkeys.signIn          -                  200  200 200  200   200   200 200  200  200 200  200  200  200  200 200
passkeys.beginProof      -                  401  200 200  200   200   200 403  403  403 403  200  200  200  403 403
passkeys.prove           -                  401  400 200  400   400   400 403  403  403 403  400  400  400  403 403
identities.beginSignIn   -                  200  200 200  200   200   200 200  200  200 200  200  200  200  200 200
identities.signIn        -                  200  200 200  200   200   200 200  200  200 200  200  200  200  200 200
identities.list          -                  401  200 200  200   200   200 403  403  403 403  200  200  200  403 403
identities.beginLinking  -                  401  200 200  200   200   200 403  403  403 403  200  200  200  403 403
identities.previewLink   -                  401  400 200  400   400   400 403  403  403 403  400  400  400  403 403
identities.link          -                  401  400 201  400   400   400 403  403  403 403  400  400  400  403 403
identities.unlink        -                  401  404 200  404   404   404 403  403  403 403  404  404  404  403 403
identities.beginProof    -                  401  200 200  200   200   200 403  403  403 403  200  200  200  403 403
identities.prove         -                  401  400 200  400   400   400 403  403  403 403  400  400  400  403 403
personalTokens.list      -                  401  200 200  200   200   200 403  403  403 403  200  200  200  403 403
personalTokens.create    -                  401  NaM 201  201   201   NaM 403  403  403 403  NaM  201  201  403 403
personalTokens.revoke    -                  401  404 200  404   404   404 403  403  403 403  404  404  404  403 403
consent.preview          -                  401  200 200  200   200   200 403  403  403 403  200  200  200  403 403
consent.allow            -                  401  NaM 200  400   400   NaM 403  403  403 403  NaM  400  400  403 403
consent.previewDevice    -                  401  200 200  200   200   200 403  403  403 403  200  200  200  403 403
consent.approve          -                  401  NaM 200  200   200   NaM 403  403  403 403  NaM  200  200  403 403
consent.deny             -                  401  200 200  200   200   200 403  403  403 403  200  200  200  403 403
myConnections.list       -                  401  200 200  200   200   200 403  403  403 403  200  200  200  403 403
myConnections.revoke     -                  401  404 200  404   404   404 403  403  403 403  404  404  404  403 403
connections.list         -                  401  NaM 403  200   200   NaM 403  403  403 403  200  200  403  403 403
connections.revoke       -                  401  NaM 403  200   200   NaM 403  403  403 403  404  200  403  403 403
connections.getPolicy    -                  401  NaM 200  200   200   NaM 403  403  403 403  200  200  200  403 403
connections.setPolicy    -                  401  NaM 403  200   200   NaM 403  403  403 403  200  200  403  403 403
workspaces.list          -                  401  200 200  200   200   200 403  403  403 403  200  200  200  403 403
workspaces.create        -                  401  201 201  201   201   201 403  403  403 403  201  201  201  403 403
workspaces.get           members:read       401  NaM 200  200   200   NaM 200  403  403 403  NaM  200  403  403 403
workspaces.update        -                  401  NaM 403  200   200   NaM 403  403  403 403  NaM  403  403  403 403
workspaces.delete        -                  401  NaM 403  403   200   NaM 403  403  403 403  NaM  403  403  403 403
workspaces.listDeleted   -                  401  200 200  200   200   200 403  403  403 403  200  200  200  403 403
workspaces.restore       -                  401  404 404  404   200   404 403  403  403 403  404  404  404  403 403
workspaces.transfer      -                  401  NaM 403  403   200   NaM 403  403  403 403  NaM  403  403  403 403
members.list             members:read       401  NaM 200  200   200   NaM 200  403  200 403  200  200  403  403 403
members.get              members:read       401  NaM 200  200   200   NaM 200  403  404 403  404  200  403  403 403
members.update           members:write      401  NaM 403  200   200   NaM 403  403  404 403  404  403  403  403 403
members.confirm          -                  401  NaM 200  200   200   NaM 403  403  403 403  200  200  200  403 403
members.footprint        members:write      401  NaM 403  200   200   NaM 200  403  404 403  404  200  403  403 403
members.remove           members:write      401  NaM 403  200   200   NaM 200  403  404 403  404  200  403  403 403
members.bulk             members:write      401  NaM 403  200   200   NaM 200  403  404 403  404  200  403  403 403
roles.list               -                  401  NaM 200  200   200   NaM 200  200  200 403  200  200  200  403 403
roles.create             -                  401  NaM 403  201   201   NaM 403  403  403 403  201  201  403  403 403
roles.get                -                  401  NaM 200  200   200   NaM 200  200  404 403  404  200  200  403 403
roles.update             -                  401  NaM 403  200   200   NaM 403  403  403 403  404  200  403  403 403
roles.delete             -                  401  NaM 403  200   200   NaM 403  403  403 403  404  403  403  403 403
groups.list              members:read       401  NaM 200  200   200   NaM 200  403  200 403  200  200  403  403 403
groups.create            -                  401  NaM 403  201   201   NaM 403  403  403 403  201  403  403  403 403
groups.get               members:read       401  NaM 200  200   200   NaM 200  403  404 403  404  200  403  403 403
groups.update            -                  401  NaM 403  200   200   NaM 403  403  403 403  404  403  403  403 403
groups.delete            -                  401  NaM 403  200   200   NaM 403  403  403 403  404  403  403  403 403
groups.members           members:read       401  NaM 200  200   200   NaM 200  403  404 403  404  200  403  403 403
groups.addMember         -                  401  NaM 403  200   200   NaM 403  403  403 403  404  403  403  403 403
groups.removeMember      -                  401  NaM 403  200   200   NaM 403  403  403 403  404  403  403  403 403
groups.ofMember          members:read       401  NaM 200  200   200   NaM 200  403  404 403  404  200  403  403 403
grants.resource          -                  401  NaM 403  200   200   NaM 403  403  403 403  404  403  403  403 403
grants.list              -                  401  NaM 403  200   200   NaM 403  403  403 403  404  403  403  403 403
grants.set               -                  401  NaM 403  200   200   NaM 403  403  403 403  404  403  403  403 403
grants.remove            -                  401  NaM 403  200   200   NaM 403  403  403 403  404  403  403  403 403
grants.holders           -                  401  NaM 403  200   200   NaM 403  403  403 403  404  403  403  403 403
grants.ofMember          -                  401  NaM 403  200   200   NaM 403  403  403 403  404  403  403  403 403
grants.ofGroup           -                  401  NaM 403  200   200   NaM 403  403  403 403  404  403  403  403 403
backend.grants           -                  401  403 403  403   403   403 403  403  403 403  403  403  403  200 200
backend.setGrant         -                  401  403 403  403   403   403 403  403  403 403  403  403  403  200 403
backend.removeGrant      -                  401  403 403  403   403   403 403  403  403 403  403  403  403  200 403
invitations.list         members:write      401  NaM 403  200   200   NaM 200  403  200 403  200  200  403  403 403
invitations.create       members:write      401  NaM 403  201   201   NaM 201  403  201 403  201  403  403  403 403
invitations.import       members:write      401  NaM 403  200   200   NaM 200  403  200 403  200  200  403  403 403
invitations.update       members:write      401  NaM 403  200   200   NaM 403  403  403 403  404  403  403  403 403
invitations.revoke       members:write      401  NaM 403  200   200   NaM 200  403  404 403  404  200  403  403 403
invitations.resend       members:write      401  NaM 403  200   200   NaM 200  403  404 403  404  403  403  403 403
invitations.preview      -                  200  200 200  200   200   200 200  200  200 200  200  200  200  200 200
invitations.accept       -                  201  Wro Wro  Wro   Wro   Wro 403  403  403 403  Wro  Wro  Wro  403 403
invitations.decline      -                  200  200 200  200   200   200 200  200  200 200  200  200  200  200 200
myInvitations.list       -                  401  Ver 200  200   Ver   Ver 403  403  403 403  Ver  200  200  403 403
myInvitations.accept     -                  401  Ver 404  404   Ver   Ver 403  403  403 403  Ver  404  404  403 403
myInvitations.decline    -                  401  Ver 404  404   Ver   Ver 403  403  403 403  Ver  404  404  403 403
joinLinks.list           members:write      401  NaM 403  200   200   NaM 200  403  200 403  200  200  403  403 403
joinLinks.create         members:write      401  NaM 403  201   201   NaM 201  403  201 403  201  403  403  403 403
joinLinks.revoke         members:write      401  NaM 403  200   200   NaM 200  403  404 403  404  200  403  403 403
joinLinks.preview        -                  200  200 200  200   200   200 200  200  200 200  200  200  200  200 200
joinLinks.accept         -                  401  200 409  409   409   200 403  403  403 403  200  409  409  403 403
domains.list             -                  401  NaM 403  403   200   NaM 403  403  403 403  200  403  403  403 403
domains.create           -                  401  NaM 403  403   201   NaM 403  403  403 403  201  403  403  403 403
domains.verify           -                  401  NaM 403  403   200   NaM 403  403  403 403  404  403  403  403 403
domains.update           -                  401  NaM 403  403   200   NaM 403  403  403 403  404  403  403  403 403
domains.delete           -                  401  NaM 403  403   200   NaM 403  403  403 403  404  403  403  403 403
joinable.list            -                  401  Ver 200  200   Ver   Ver 403  403  403 403  Ver  200  200  403 403
joinable.join            -                  401  Ver 404  404   Ver   Ver 403  403  403 403  Ver  404  404  403 403
sso.get                  -                  401  NaM 403  403   200   NaM 403  403  403 403  200  403  403  403 403
sso.set                  -                  401  NaM 403  403   200   NaM 403  403  403 403  200  403  403  403 403
sso.delete               -                  401  NaM 403  403   200   NaM 403  403  403 403  404  403  403  403 403
sso.beginTest            -                  401  NaM 403  403   200   NaM 403  403  403 403  404  403  403  403 403
sso.finishTest           -                  401  NaM 403  403   200   NaM 403  403  403 403  400  403  403  403 403
sso.lookUp               -                  200  200 200  200   200   200 200  200  200 200  200  200  200  200 200
sso.beginSignIn          -                  200  200 200  200   200   200 200  200  200 200  200  200  200  200 200
sso.signIn               -                  200  200 200  200   200   200 200  200  200 200  200  200  200  200 200
scimTokens.list          -                  401  NaM 403  403   200   NaM 403  403  403 403  200  403  403  403 403
scimTokens.create        -                  401  NaM 403  403   201   NaM 403  403  403 403  201  403  403  403 403
scimTokens.update        -                  401  NaM 403  403   200   NaM 403  403  403 403  404  403  403  403 403
scimTokens.revoke        -                  401  NaM 403  403   200   NaM 403  403  403 403  404  403  403  403 403
sponsorships.list        -                  401  NaM 403  403   200   NaM 403  403  403 403  200  403  403  403 403
sponsorships.takeOver    -                  401  NaM 403  403   200   NaM 403  403  403 403  404  403  403  403 403
roleMappings.get         -                  401  NaM 403  403   200   NaM 403  403  403 403  200  403  403  403 403
roleMappings.set         -                  401  NaM 403  403   200   NaM 403  403  403 403  200  403  403  403 403
apiKeys.list             -                  401  NaM 403  200   200   NaM 403  403  403 403  200  200  403  403 403
apiKeys.create           -                  401  NaM 403  201   201   NaM 403  403  403 403  201  201  403  403 403
apiKeys.get              -                  401  NaM 403  200   200   NaM 403  403  403 403  404  200  403  403 403
apiKeys.update           -                  401  NaM 403  200   200   NaM 403  403  403 403  404  200  403  403 403
apiKeys.revoke           -                  401  NaM 403  200   200   NaM 403  403  403 403  404  200  403  403 403
apiKeys.rotate           -                  401  NaM 403  200   200   NaM 403  403  403 403  404  403  403  403 403
billing.plans            -                  200  200 200  200   200   200 200  200  200 200  200  200  200  200 200
billing.get              members:read       401  NaM 200  200   200   NaM 200  403  200 403  200  200  403  403 403
billing.setPlan          -                  401  NaM 403  200   200   NaM 403  403  403 403  200  403  403  403 403
usage.get                -                  401  NaM 200  200   200   NaM 200  200  200 403  200  200  200  403 403
stripe.prices            -                  401  NaM 403  409   409   NaM 403  403  403 403  409  403  403  403 403
stripe.checkout          -                  401  NaM 403  409   409   NaM 403  403  403 403  409  403  403  403 403
stripe.portal            -                  401  NaM 403  409   409   NaM 403  403  403 403  409  403  403  403 403
stripe.event             -                  409  409 409  409   409   409 409  409  409 409  409  409  409  409 409
webhooks.list            -                  401  NaM 403  200   200   NaM 403  403  403 403  200  403  403  403 403
webhooks.create          -                  401  NaM 403  201   201   NaM 403  403  403 403  201  403  403  403 403
webhooks.get             -                  401  NaM 403  200   200   NaM 403  403  403 403  404  403  403  403 403
webhooks.update          -                  401  NaM 403  200   200   NaM 403  403  403 403  404  403  403  403 403
webhooks.delete          -                  401  NaM 403  200   200   NaM 403  403  403 403  404  403  403  403 403
webhooks.rotate          -                  401  NaM 403  200   200   NaM 403  403  403 403  404  403  403  403 403
webhooks.test            -                  401  NaM 403  200   200   NaM 403  403  403 403  404  403  403  403 403
webhooks.deliveries      -                  401  NaM 403  200   200   NaM 403  403  403 403  404  403  403  403 403
webhooks.redeliver       -                  401  NaM 403  200   200   NaM 403  403  403 403  404  403  403  403 403
access.authorize         agents:read        401  200 200  200   200   200 200  200  200 403  200  200  200  403 403
access.authorizeBatch    agents:read        401  200 200  200   200   200 200  200  200 403  200  200  200  403 403
access.permissions       -                  401  NaM 200  200   200   NaM 200  200  200 403  200  200  200  403 403
resources.list           -                  401  NaM 200  200   200   NaM 200  200  200 403  200  200  200  403 403
audit.list               audit:read         401  NaM 403  200   200   NaM 200  403  200 403  200  403  403  403 403
exports.workspace        -                  401  NaM 403  403   200   NaM 403  403  403 403  200  403  403  403 403
exports.account          -                  401  200 200  200   200   200 403  403  403 403  200  200  200  403 403
exports.accessReport     audit+members:read 401  NaM 403  200   200   NaM 200  403  200 403  200  403  403  403 403
why.explain              -                  401  NaM 403  200   200   NaM 403  403  403 403  404  403  403  403 403
why.adminExplain         -                  401  403 403  403   403   200 403  403  403 403  403  403  403  200 200
why.permissions          -                  401  403 403  403   403   200 403  403  403 403  403  403  403  200 200
support.get              -                  401  NaM 403  403   200   NaM 403  403  403 403  200  403  403  403 403
support.allow            -                  401  NaM 403  403   200   NaM 403  403  403 403  200  403  403  403 403
support.revoke           -                  401  NaM 403  403   200   NaM 403  403  403 403  200  403  403  403 403
support.adminGet         -                  401  403 403  403   403   200 403  403  403 403  403  403  403  200 200
support.viewAs           -                  401  403 403  403   403   200 403  403  403 403  403  403  403  403 403
support.viewing          -                  401  403 403  403   403   403 403  403  403 403  403  403  403  403 403
support.endViewing       -                  401  403 403  403   403   403 403  403  403 403  403  403  403  403 403
agents.list              agents:read        401  NaM 200  200   200   NaM 200  403  200 403  200  200  200  403 403
agents.create            agents:write       401  NaM 201  201   201   NaM 201  403  201 403  201  403  403  403 403
agents.get               agents:read        401  NaM 200  200   200   NaM 200  403  404 403  404  200  200  403 403
agents.update            agents:write       401  NaM 403  200   200   NaM 200  403  404 403  404  403  403  403 403
agents.delete            agents:write       401  NaM 403  200   200   NaM 200  403  404 403  404  403  403  403 403
agents.execute           agents:execute     401  NaM 200  200   200   NaM 200  403  404 403  404  403  403  403 403
prompts.list             prompts:read       401  NaM 200  200   200   NaM 200  403  200 403  200  403  403  403 403
prompts.create           prompts:write      401  NaM 201  201   201   NaM 201  403  201 403  201  403  403  403 403
prompts.get              prompts:read       401  NaM 200  200   200   NaM 200  403  404 403  404  403  403  403 403
prompts.update           prompts:write      401  NaM 403  200   200   NaM 200  403  404 403  404  403  403  403 403
prompts.delete           prompts:write      401  NaM 403  200   200   NaM 200  403  404 403  404  403  403  403 403
prompts.run              prompts:execute    401  NaM 200  200   200   NaM 200  403  404 403  404  403  403  403 403
prompts.preview          prompts:read       401  NaM 200  200   200   NaM 200  403  404 403  404  403  403  403 403
credentials.list         credentials:read   401  NaM 403  200   200   NaM 200  403  200 403  200  403  403  403 403
credentials.create       credentials:write  401  NaM 403  201   201   NaM 201  403  201 403  201  403  403  403 403
credentials.get          credentials:read   401  NaM 403  200   200   NaM 200  403  404 403  404  403  403  403 403
credentials.update       credentials:write  401  NaM 403  200   200   NaM 200  403  404 403  404  403  403  403 403
credentials.delete       credentials:write  401  NaM 403  200   200   NaM 200  403  404 403  404  403  403  403 403
executions.list          executions:read    401  NaM 200  200   200   NaM 200  403  200 403  200  403  403  403 403
executions.get           executions:read    401  NaM 200  200   200   NaM 200  403  404 403  404  403  403  403 403
traces.list              traces:read        401  NaM 200  200   200   NaM 200  403  200 403  200  403  403  403 403
traces.get               traces:read        401  NaM 200  200   200   NaM 200  403  404 403  404  403  403  403 403
admin.users              -                  401  403 403  403   403   200 403  403  403 403  403  403  403  200 200
admin.updateUser         -                  401  403 403  403   403   200 403  403  403 403  403  403  403  200 403
admin.footprint          -                  401  403 403  403   403   200 403  403  403 403  403  403  403  200 200
admin.workspaces         -                  401  403 403  403   403   200 403  403  403 403  403  403  403  200 200
admin.updateWorkspace    -                  401  403 403  403   403   200 403  403  403 403  403  403  403  200 403
admin.getDeal            -                  401  403 403  403   403   200 403  403  403 403  403  403  403  200 200
admin.setDeal            -                  401  403 403  403   403   200 403  403  403 403  403  403  403  200 403
admin.authorize          -                  401  403 403  403   403   403 403  403  403 403  403  403  403  200 200
admin.authorizeResources -                  401  403 403  403   403   403 403  403  403 403  403  403  403  200 200
admin.authorizeBatch     -                  401  403 403  403   403   403 403  403  403 403  403  403  403  200 200
backend.authorizeMember  -                  401  403 403  403   403   200 403  403  403 403  403  403  403  200 200
backend.putResource      -                  401  403 403  403   403   403 403  403  403 403  403  403  403  201 403
backend.recordEvent      -                  401  403 403  403   403   403 403  403  403 403  403  403  403  201 403
backend.getResource      -                  401  403 403  403   403   403 403  403  403 403  403  403  403  200 200
backend.deleteResource   -                  401  403 403  403   403   403 403  403  403 403  403  403  403  200 403
backend.listResources    -                  401  403 403  403   403   403 403  403  403 403  403  403  403  200 200
backend.usage            -                  401  403 403  403   403   200 403  403  403 403  403  403  403  200 200
backend.countUsage       -                  401  403 403  403   403   403 403  403  403 403  403  403  403  200 403
admin.stats              -                  401  403 403  403   403   200 403  403  403 403  403  403  403  200 200
admin.auditLog           -                  401  403 403  403   403   200 403  403  403 403  403  403  403  200 200
admin.createUser         -                  401  403 403  403   403   403 403  403  403 403  403  403  403  201 403
admin.getUser            -                  401  403 403  403   403   200 403  403  403 403  403  403  403  200 200
admin.deleteUser         -                  401  403 403  403   403   200 403  403  403 403  403  403  403  200 403
admin.createWorkspace    -                  401  403 403  403   403   403 403  403  403 403  403  403  403  201 403
admin.getWorkspace       -                  401  403 403  403   403   200 403  403  403 403  403  403  403  200 200
admin.deleteWorkspace    -                  401  403 403  403   403   200 403  403  403 403  403  403  403  200 403
admin.deletedWorkspaces  -                  401  403 403  403   403   200 403  403  403 403  403  403  403  200 200
admin.restoreWorkspace   -                  401  403 403  403   403   200 403  403  403 403  403  403  403  200 403
admin.transfer           -                  401  403 403  403   403   200 403  403  403 403  403  403  403  200 403
admin.members            -                  401  403 403  403   403   200 403  403  403 403  403  403  403  200 200
admin.setMember          -                  401  403 403  403   403   403 403  403  403 403  403  403  403  200 403
admin.removeMember       -                  401  403 403  403   403   403 403  403  403 403  403  403  403  200 403
admin.bulkMembers        -                  401  403 403  403   403   403 403  403  403 403  403  403  403  200 403
admin.domains            -                  401  403 403  403   403   200 403  403  403 403  403  403  403  200 200
admin.releaseDomain      -                  401  403 403  403   403   200 403  403  403 403  403  403  403  200 403
adminWebhooks.list       -                  401  403 403  403   403   200 403  403  403 403  403  403  403  200 200
adminWebhooks.create     -                  401  403 403  403   403   201 403  403  403 403  403  403  403  201 403
adminWebhooks.get        -                  401  403 403  403   403   200 403  403  403 403  403  403  403  200 200
adminWebhooks.update     -                  401  403 403  403   403   200 403  403  403 403  403  403  403  200 403
adminWebhooks.delete     -                  401  403 403  403   403   200 403  403  403 403  403  403  403  200 403
adminWebhooks.rotate     -                  401  403 403  403   403   200 403  403  403 403  403  403  403  200 403
adminWebhooks.test       -                  401  403 403  403   403   200 403  403  403 403  403  403  403  200 403
adminWebhooks.deliveries -                  401  403 403  403   403   200 403  403  403 403  403  403  403  200 200
adminWebhooks.redeliver  -                  401  403 403  403   403   200 403  403  403 403  403  403  403  200 403
`;
// Four more columns, for programs that act for a person. Any other route that takes a credential refuses all four.
//   con+   the owner's connected app, with just the scope (or *)   con-   one with every other scope (or just one)
//   usr*   a user's personal token, with every scope               far*   another workspace's owner's
const FOR_TOKENS = `
route                    con+ con- usr* far*
workspaces.get           200  403  200  403
members.list             200  403  200  200
members.get              200  403  200  404
members.update           403  403  403  404
members.footprint        200  403  403  404
members.remove           200  403  403  404
members.bulk             200  403  403  404
groups.list              200  403  200  200
groups.get               200  403  200  404
groups.members           200  403  200  404
groups.ofMember          200  403  200  404
invitations.list         200  403  403  200
invitations.create       201  403  403  201
invitations.import       200  403  403  200
invitations.revoke       200  403  403  404
invitations.resend       200  403  403  404
joinLinks.list           200  403  403  200
joinLinks.revoke         200  403  403  404
billing.get              200  403  200  200
usage.get                200  200  200  200
access.authorize         200  200  200  200
access.authorizeBatch    200  200  200  200
access.permissions       200  200  200  200
resources.list           200  200  200  200
audit.list               200  403  403  200
exports.accessReport     200  403  403  200
agents.list              200  403  200  200
agents.create            201  403  201  201
agents.get               200  403  200  404
agents.update            200  403  403  404
agents.delete            200  403  403  404
agents.execute           200  403  200  404
prompts.list             200  403  200  200
prompts.create           201  403  201  201
prompts.get              200  403  200  404
prompts.update           200  403  403  404
prompts.delete           200  403  403  404
prompts.run              200  403  200  404
prompts.preview          200  403  200  404
credentials.list         200  403  403  200
credentials.create       201  403  403  201
credentials.get          200  403  403  404
credentials.update       200  403  403  404
credentials.delete       200  403  403  404
executions.list          200  403  200  200
executions.get           200  403  200  404
traces.list              200  403  200  200
traces.get               200  403  200  404
`;
// And one for a system admin who views as the owner. These answer 200, and any other that takes a credential refuses.
const FOR_VIEWER = `
workspaces.get members.list members.get roles.list roles.get groups.list groups.get groups.members groups.ofMember
billing.get usage.get access.authorize access.authorizeBatch access.permissions resources.list audit.list
support.viewing support.endViewing agents.list agents.get prompts.list prompts.get prompts.preview
credentials.list credentials.get executions.list executions.get traces.list traces.get
`.split(/\s+/);
const cells = (table) =>
  table
    .trim()
    .split("\n")
    .map((line) => line.split(/ +/));
const [[, , ...CALLERS], ...WRITTEN] = cells(TABLE);
const [[, ...TOKENS], ...WRITTEN_FOR_TOKENS] = cells(FOR_TOKENS);
const COLUMNS = [...CALLERS, ...TOKENS, "viewer"];

function forTokens(route, [, , anonymous, ...rest]) {
  const written = WRITTEN_FOR_TOKENS.find(([real]) => real === realOf(route));
  const isOpenToAll = anonymous !== "401" && rest.every((answer) => answer === anonymous);
  const otherwise = isOpenToAll ? anonymous : "403";
  return [...(written?.slice(1) ?? TOKENS.map(() => otherwise)), FOR_VIEWER.includes(route) ? "200" : otherwise];
}
// A dry run answers each caller as its route does.
const ROWS = [
  ...WRITTEN,
  ...DRY_RUNS.map((route) => [route, ...WRITTEN.find(([real]) => real === realOf(route)).slice(1)]),
];
const SHORT = {
  "403 not_a_member": "NaM",
  "403 wrong_account": "Wro",
  "403 email_not_verified": "Ver",
  "403 forbidden": "403",
};

const outside = await useServer(() => [200, completion("Hi")]);
const service = useService(WORLD_SETTINGS);
const keys = {};
const tokens = {};
let world;
let lead;
let restore;

beforeAll(async () => {
  world = await buildWorld(service, outside);
  const leading = ["members:read", "members:write", "api_keys:manage", "workspace:roles", "agents:read"];
  lead = await join(world.owner, (await makeRole(world.owner, "admin", leading)).id);
  const { scopes } = world.key;
  keys.far = await makeKey(world.other.owner);
  for (const scope of new Set(WRITTEN.map(([, scope]) => scope))) {
    // Of two that are needed together, `others` lacks only the second.
    const needed = scope.replace(/^(\w+)\+(\w+)(:\w+)/, "$1$3 $2$3").split(" ");
    const [just, others] =
      scope === "-" ? [["*"], ["traces:read"]] : [needed, scopes.filter((each) => each !== needed.at(-1))];
    keys[scope] = [await makeKey(world.owner, just), await makeKey(world.owner, others)];
    tokens[scope] = [await makeConnection(world.owner, just), await makeConnection(world.owner, others)];
  }
  tokens.far = await makeToken(world.other.owner);
  // So that the first use of a key or a token, which is noted, does not look like a change.
  for (const table of ["api_keys", "connections"])
    await service.sql(`update ${table} set last_used_at = ?`, Date.now() + 3_600_000);
  restore = await service.snapshot();
});

test("the table has every route that the Worker serves", () => {
  const served = operationsOf(service.document).map(({ operationId }) => operationId);
  expect(ROWS.map(([route]) => route).sort()).toEqual(served.sort());
});

test("the OpenAPI document offers a key on just the routes that let one past the door", () => {
  const offered = operationsOf(service.document).filter(({ security }) => security.some((way) => way.apiKey));
  const open = ROWS.filter(
    ([, scope, anonymous, ...rest]) => anonymous === "401" && (scope !== "-" || rest[5] !== "403"),
  );
  expect(offered.map(({ operationId }) => operationId).sort()).toEqual(open.map(([route]) => route).sort());
});

test("and a service key on just those that let one in", () => {
  const offered = operationsOf(service.document).filter(({ security }) => security.some((way) => way.serviceKey));
  const open = ROWS.filter(([, , anonymous, ...rest]) => anonymous === "401" && rest.at(-2) !== "403");
  expect(offered.map(({ operationId }) => operationId).sort()).toEqual(open.map(([route]) => route).sort());
});

sweep(
  ROWS.map((row) => [...row, ...forTokens(row[0], row)]),
  oneForEachRule(ROUTES),
)("%s answers each kind of caller as the table says", async (route, scope, ...expected) => {
  const { outsider, user, admin, owner, systemAdmin, other } = world;
  const callers = [
    service.anonymous.in(world.id),
    outsider,
    user,
    admin,
    owner,
    systemAdmin,
    ...keys[scope],
    keys.far,
    keys.far.in(world.id),
    other.owner,
    lead,
    world.holder,
    world.serviceKey.in(world.id),
    world.readOnlyKey.in(world.id),
    ...tokens[scope],
    world.token,
    tokens.far,
    world.viewer,
  ];
  const { method, security } = operationsOf(service.document).find(({ operationId }) => operationId === route);
  const answers = {};
  for (const [index, as] of callers.entries()) {
    const answer = await sendSample(world, route, { as });
    answers[COLUMNS[index]] = answer.status === 403 ? SHORT[answer.outcome] : String(answer.status);
    // Whoever has the link joins, and is then no stranger.
    if (
      security.length > 0 &&
      route !== "joinLinks.accept" &&
      ["far", "far@", "far*", "boss"].includes(COLUMNS[index])
    ) {
      const shown = JSON.stringify(answer.data ?? null);
      for (const id of [world.id, owner.id, world.invitation.id, world.joinLink.id]) expect(shown).not.toContain(id);
    }
    if ((method !== "GET" || !isRead(route)) && answer.status < 400) await restore();
  }
  expect(answers).toEqual(Object.fromEntries(COLUMNS.map((column, index) => [column, expected[index]])));
});

test("no refusal in the table changes anything or leaves an audit entry", async () => {
  const { counters: _, ...before } = await service.dump();
  const refused = { out: world.outsider, user: world.user, boss: world.other.owner, lead, "svc-": world.readOnlyKey };
  for (const row of ROWS) {
    const [route, , ...expected] = [...row, ...forTokens(row[0], row)];
    const refusedHere = Object.entries({ ...refused, "usr*": world.token, viewer: world.viewer }).filter(
      ([column]) => !expected[COLUMNS.indexOf(column)].startsWith("2"),
    );
    await Promise.all(refusedHere.map(([, as]) => sendSample(world, route, { as })));
  }
  expect(await service.dump()).toMatchObject(before);
});

test.each(["agents", "prompts"])("a user changes and deletes their own %s", async (kind) => {
  for (const verb of ["update", "delete"]) {
    expect((await sendSample(world, `${kind}.${verb}`, { as: world.target })).status).toBe(200);
  }
  await restore();
});

test.each(["agents", "prompts"])("%s cannot name another workspace's credential", async (kind) => {
  const boss = world.other.owner;
  const body = { name: "Thief", credential_id: world.credential.id };
  expect((await boss.post(`/${kind}`, body)).outcome).toBe("404 not_found");
  const own = await must(boss.post(`/${kind}`, { name: "Own" }));
  expect((await boss.patch(`/${kind}/${own.id}`, body)).outcome).toBe("404 not_found");
  expect(await must(boss.get(`/${kind}`))).toMatchObject([{ name: "Own", credential_id: null }]);
  await restore();
});
