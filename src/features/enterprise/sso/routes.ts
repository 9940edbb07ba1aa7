import { eq, sql } from "drizzle-orm";
import { type Member, workspaceIsLive } from "../../../access/callers/callers.ts";
import { touches } from "../../../access/lease/touches.ts";
import { roleIdOf } from "../../../access/permissions/roles.ts";
import { type Call, type Route, route } from "../../../access/requests/route.ts";
import { audit } from "../../../access/writes/audit.ts";
import { commit } from "../../../access/writes/commit.ts";
import type { Step } from "../../../access/writes/steps.ts";
import { demandVersion } from "../../../access/writes/versions.ts";
import { sso as api } from "../../../contract/api/sso.ts";
import { newId } from "../../../platform/crypto/tokens.ts";
import { ensure, unchanged } from "../../../platform/db/batch.ts";
import { sessions } from "../../../platform/db/schema/accounts.ts";
import { connections } from "../../../platform/db/schema/connections.ts";
import { type SsoConnectionRow, ssoConnections } from "../../../platform/db/schema/sso.ts";
import { workspaces } from "../../../platform/db/schema/teams.ts";
import { sealed } from "../../../platform/db/sealed.ts";
import { noRow } from "../../../platform/db/sql.ts";
import { ApiError, found } from "../../../platform/http/errors.ts";
import { isFromProviderOf } from "../../core/connections/records.ts";
import { selectMappedRole } from "../../core/membership/mapped-roles.ts";
import { endSsoAccess } from "../../core/membership/provider-sessions.ts";
import { readAllRoles } from "../../core/membership/role-lookup.ts";
import { reviewSponsors } from "../../core/membership/sponsor-review.ts";
import { planHas } from "../../core/plans/features.ts";

import { changedChoices, readChoices } from "./choices.ts";
import {
  editableOf,
  endWhatIsNoLongerTrusted,
  forgetGroups,
  isAsRead,
  isThis,
  presentConnection,
  readConnection,
  targetOf,
} from "./connection.ts";
import { type Details, readDetails } from "./details.ts";
import { demandGroups, finishSsoFlow, startSsoFlow } from "./flow.ts";
import { type KeyColumns, keyColumns } from "./saml-client.ts";
import { samlRoutes } from "./saml-routes.ts";
import { ssoSignInRoutes } from "./sign-in.ts";

async function readOwn({ db, caller }: Call<Member>): Promise<SsoConnectionRow> {
  return found(await readConnection(db, caller.workspaceId), "single sign-on provider");
}

/** Never while it is required: that would lock the members out, and lifting the rule unasked would let others in. */
function remove({ db }: Call, before: SsoConnectionRow): Step[] {
  const message = "Single sign-on is required here. Stop requiring it before you remove or replace the provider.";
  return [
    ensure(
      workspaceIsLive(before.workspaceId, eq(workspaces.requireSso, false)),
      () => new ApiError("conflict", message),
    ),
    ...endSsoAccess(db, before.workspaceId, sql`true`),
    db.delete(ssoConnections).where(isThis(before)),
    forgetGroups(db, before.workspaceId),
    audit("sso.removed", targetOf(before)),
  ];
}

async function changedFields(
  { runtime }: Call,
  before: SsoConnectionRow,
  details: Details & KeyColumns,
): Promise<string[]> {
  const secret = before.sealedSecret ? await sealed.clientSecret.open(runtime, before, before.sealedSecret) : undefined;
  const pairs = {
    client_id: [before.clientId, details.clientId],
    client_secret: [secret, details.secret],
    sign_on_url: [before.entryUrl, details.entryUrl],
    sign_on_binding: [before.postsRequests, details.postsRequests],
    metadata_url: [before.metadataUrl, details.metadataUrl],
    certificates: [before, details].map(({ certificates }) => JSON.stringify(certificates)),
    signs_requests: [before.signsRequests, details.signsRequests],
    decrypts_assertions: [before.decryptsAssertions, details.decryptsAssertions],
    own_certificate: [before.ownCertificate, details.ownCertificate],
  };
  return Object.entries(pairs).flatMap(([field, [from, to]]) => (from === to ? [] : field));
}

export const ssoRoutes: Route[] = [
  ...ssoSignInRoutes,
  ...samlRoutes,

  route(api.get, async (call) => {
    const { workspaceId } = call.caller;
    return presentConnection(call, workspaceId, await readConnection(call.db, workspaceId));
  }),

  route(api.set, async (call) => {
    const { db, body, now } = call;
    const { workspaceId } = call.caller;
    const before = await readConnection(db, workspaceId);
    const details = await readDetails(call, body, before);
    const kept = before?.type === details.type && before.issuer === details.issuer ? before : undefined;
    const owner = { id: kept?.id ?? newId("con"), workspaceId };
    const key = await keyColumns(call, body, owner, kept);
    const chosen = readChoices(body, kept);
    const rechosen = changedChoices(kept, chosen);
    const changed = kept
      ? [...(await changedFields(call, kept, { ...details, ...key })), ...Object.keys(rechosen)]
      : ["type"];
    const { counts_as_two_factors: countsAsTwoFactors = kept?.countsAsTwoFactors ?? false } = body;
    const { trusts_addresses: trustsAddresses = kept?.trustsAddresses ?? false } = body;
    const choices = { countsAsTwoFactors, trustsAddresses, setById: call.caller.id };
    if (
      kept &&
      changed.length === 0 &&
      Object.entries(choices).every(([key, value]) => Reflect.get(kept, key) === value)
    )
      return presentConnection(call, workspaceId, kept);
    // Only here, so that the repeat of a request whose answer was lost is no conflict.
    demandVersion(body.version, editableOf(before));
    const { secret, ...stored } = details;
    const row: SsoConnectionRow = {
      ...owner,
      ...stored,
      ...key,
      sealedSecret: secret ? await sealed.clientSecret.seal(call.runtime, owner, secret) : null,
      ...choices,
      ...chosen,
      readsMoreGroups: kept?.readsMoreGroups ?? true,
      version: (kept?.version ?? 0) + 1,
      testedAt: changed.length === 0 ? (kept?.testedAt ?? null) : null,
      checkAt: details.type === "saml" ? now : null,
      warnedOf: kept?.warnedOf ?? null,
    };
    const changes = {
      changed: kept && changed.length > 0 ? { to: changed } : undefined,
      counts_as_two_factors: { from: kept?.countsAsTwoFactors ?? false, to: countsAsTwoFactors },
      trusts_addresses: { from: kept?.trustsAddresses ?? false, to: trustsAddresses },
      ...rechosen,
      ...(details.type === "saml" && {
        signs_requests: { from: kept?.signsRequests ?? false, to: key.signsRequests },
        decrypts_assertions: { from: kept?.decryptsAssertions ?? false, to: key.decryptsAssertions },
      }),
    };
    // Keeping a provider working is no new set-up, so a downgrade does not stop it.
    const write = kept
      ? [db.update(ssoConnections).set(row).where(isThis(kept))]
      : [
          planHas(call, workspaceId, "sso", "single sign-on"),
          ...(before ? remove(call, before) : []),
          db.insert(ssoConnections).values(row),
        ];
    const weakens = kept?.countsAsTwoFactors && !countsAsTwoFactors;
    await commit(call, [
      unchanged(before ? isAsRead(before) : noRow(ssoConnections, eq(ssoConnections.workspaceId, workspaceId))),
      ...write,
      ...(weakens
        ? [
            db.update(sessions).set({ hasTwoFactors: false }).where(eq(sessions.ssoWorkspaceId, workspaceId)),
            db.update(connections).set({ hasTwoFactors: false }).where(isFromProviderOf(workspaceId)),
          ]
        : []),
      audit("sso.updated", targetOf(row), { changes }),
      weakens ? touches.workspace(workspaceId) : touches.nobody,
      ...(kept ? endWhatIsNoLongerTrusted(call, kept, row) : []),
      ...reviewSponsors(call, workspaceId),
    ]);
    return presentConnection(call, workspaceId, row);
  }),

  route(api.delete, async (call) => {
    const before = await readOwn(call);
    await commit(call, [
      unchanged(isAsRead(before)),
      ...remove(call, before),
      ...reviewSponsors(call, before.workspaceId),
    ]);
    return { ok: true };
  }),

  route(api.beginTest, async (call) => startSsoFlow(call, await readOwn(call), { isFresh: false })),

  route(api.finishTest, async (call) => {
    const { db, caller, now } = call;
    const [answer, roles] = await Promise.all([finishSsoFlow(call, call.body), readAllRoles(call)]);
    const { connection, person, steps } = answer;
    const mapped = selectMappedRole(db, caller.workspaceId, person.groups);
    const results = await commit(call, [
      ...steps,
      ...demandGroups(answer),
      db
        .update(ssoConnections)
        .set({ testedAt: sql`coalesce(tested_at, ${now})` })
        .where(isThis(connection)),
      audit("sso.tested", targetOf(connection)),
      mapped,
    ]);
    const [role] = results(mapped);
    const roleId = role ? roleIdOf(role) : "user";
    const { email, name = null, groups, whyUntold = null } = person;
    return {
      email,
      name,
      groups,
      role_id: roleId,
      role_name: roles.find(({ id }) => id === roleId)?.name ?? roleId,
      more_groups: answer.moreGroups ?? 0,
      groups_problem: whyUntold,
      token_endpoint_auth_method: answer.authMethod ?? null,
      ...(answer.sent ?? { claims: [], more_claims: 0 }),
    };
  }),
];
