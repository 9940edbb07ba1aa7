import { eq, getTableColumns, ne, type SQL, sql } from "drizzle-orm";
import { type Actor, responsibleAccountOf } from "../../../access/callers/callers.ts";
import { addressSetter, hasLeft } from "../../../access/permissions/former-members.ts";
import { type Call, type Route, route, setsOnly } from "../../../access/requests/route.ts";
import { audit, edit } from "../../../access/writes/audit.ts";
import { commit } from "../../../access/writes/commit.ts";
import { remember } from "../../../access/writes/idempotency.ts";
import { credentials as api, type Credential } from "../../../contract/api/credentials.ts";
import { newId } from "../../../platform/crypto/tokens.ts";
import { ensure, exists } from "../../../platform/db/batch.ts";
import { readNewestFirst } from "../../../platform/db/paging.ts";
import { type CredentialRow, credentials } from "../../../platform/db/schema/agents.ts";
import { sealed } from "../../../platform/db/sealed.ts";
import { all, anyRow, differsFrom, fold, matches, only, type Statement } from "../../../platform/db/sql.ts";
import { found, invalid } from "../../../platform/http/errors.ts";
import { demandCallable } from "../../../platform/http/outbound.ts";
import { iso } from "../../../platform/time.ts";
import { credentialTarget } from "./integration.ts";
import { isCredential } from "./lookup.ts";

const extras = {
  setByFormerMember:
    sql`(${hasLeft(credentials, addressSetter)} or ${hasLeft(credentials, sql`value_set_by_id`)})`.mapWith(Boolean),
};
const fields = { ...getTableColumns(credentials), ...extras };

function present(row: CredentialRow & { setByFormerMember: boolean }): Credential {
  return {
    id: row.id,
    workspace_id: row.workspaceId,
    name: row.name,
    description: row.description,
    type: row.type,
    masked_content: row.masked,
    base_url: row.baseUrl,
    default_model: row.defaultModel,
    is_default: row.isDefault,
    enabled: row.enabled,
    set_by_former_member: row.setByFormerMember,
    created_by_id: row.createdById,
    created_by_name: row.createdByName,
    created_at: iso(row.createdAt),
    updated_at: iso(row.updatedAt),
  };
}

async function readCredential({ db, caller }: Call<Actor>, id: string): Promise<Credential> {
  return present(
    found(await db.select(fields).from(credentials).where(isCredential(caller.workspaceId, id)).get(), "credential"),
  );
}

async function protect(
  { runtime }: Call,
  owner: { id: string; workspaceId: string },
  value: string,
): Promise<Pick<CredentialRow, "sealedValue" | "masked">> {
  // Four characters of a short value would be too much of it.
  const masked = `********${value.length >= 16 ? value.slice(-4) : ""}`;
  return { sealedValue: await sealed.credential.seal(runtime, owner, value), masked };
}

function checkBaseUrl({ settings }: Call, url: string | null | undefined): void {
  if (typeof url !== "string") return;
  demandCallable(settings, "base_url", url);
  // It is shown in the clear, and a path is added to it.
  if (/[?#]/.test(url)) throw invalid("base_url", "must have no query or fragment");
}

function dropOtherDefault({ db }: Call, workspaceId: string, id: string, type: string | SQL): Statement {
  const others = all(
    eq(credentials.workspaceId, workspaceId),
    eq(credentials.type, type),
    sql`is_default = 1`,
    ne(credentials.id, id),
  );
  return db.update(credentials).set({ isDefault: false }).where(others);
}

export const credentialRoutes: Route[] = [
  route(api.list, ({ db, caller, query }) => {
    const where = all(
      eq(credentials.workspaceId, caller.workspaceId),
      matches(credentials.search, query.name ?? query.q),
      query.type ? eq(credentials.type, query.type) : undefined,
    );
    return readNewestFirst(db, credentials, where, query, present, extras);
  }),

  route(api.get, (call) => readCredential(call, call.params.id)),

  route(
    api.create,
    async (call) => {
      const { db, caller, body, now } = call;
      checkBaseUrl(call, body.base_url);
      const owner = { id: newId("cred"), workspaceId: caller.workspaceId };
      const row: CredentialRow = {
        ...owner,
        ...(await protect(call, owner, body.value)),
        name: body.name,
        search: fold(body.name),
        description: body.description ?? null,
        type: body.type,
        baseUrl: body.base_url ?? null,
        isDefault: body.is_default ?? false,
        defaultModel: body.default_model ?? null,
        enabled: true,
        addressSetById: responsibleAccountOf(caller),
        valueSetById: null,
        createdById: caller.id,
        createdByName: caller.name,
        createdAt: now,
        updatedAt: now,
      };
      await commit(call, [
        ...(row.isDefault ? [dropOtherDefault(call, row.workspaceId, row.id, row.type)] : []),
        db.insert(credentials).values(row),
        audit(
          "credential.created",
          { ...credentialTarget, id: row.id, name: row.name },
          { changes: { base_url: { to: row.baseUrl } } },
        ),
        ...(await remember(call, { id: row.id })),
      ]);
      return present({ ...row, setByFormerMember: false });
    },
    { replay: (call, { id }) => readCredential(call, id) },
  ),

  route(
    api.update,
    async (call) => {
      const { db, now } = call;
      const {
        name,
        description,
        value,
        base_url: baseUrl,
        default_model: defaultModel,
        is_default: isDefault,
        enabled,
      } = call.body;
      const owner = { id: call.params.id, workspaceId: call.caller.workspaceId };
      const where = isCredential(owner.workspaceId, owner.id);
      checkBaseUrl(call, baseUrl);
      const secret = value === undefined ? undefined : await protect(call, owner, value);
      const values = {
        ...secret,
        name,
        search: name && fold(name),
        description,
        baseUrl,
        defaultModel,
        isDefault,
        enabled,
      };
      // With no address of its own, the value picks whose account at the provider sees the runs.
      const address = baseUrl === undefined ? credentials.baseUrl : baseUrl;
      const addressSetById =
        secret &&
        sql`iif(${credentials.baseUrl} = ${address}, ${credentials.addressSetById}, ${responsibleAccountOf(call.caller)})`;
      const update = db
        .update(credentials)
        .set({ ...values, addressSetById, valueSetById: secret && responsibleAccountOf(call.caller), updatedAt: now })
        .where(where)
        .returning(fields);
      const keepsAddress = ensure(
        anyRow(credentials, all(where, sql`${credentials.baseUrl} is ${baseUrl ?? null}`)),
        () => invalid("value", "is required with a new base_url, which would otherwise be sent the stored secret"),
      );
      const changes = {
        name: edit(credentials.name, name),
        value: edit(credentials.masked, secret?.masked),
        base_url: edit(credentials.baseUrl, baseUrl),
        default_model: edit(credentials.defaultModel, defaultModel),
        is_default: edit(credentials.isDefault, isDefault),
        enabled: edit(credentials.enabled, enabled),
      };
      const results = await commit(call, [
        exists(credentials, where, "credential"),
        ...(baseUrl !== undefined && !secret ? [keepsAddress] : []),
        ...(isDefault
          ? [dropOtherDefault(call, owner.workspaceId, owner.id, sql`(select type from ${credentials} where ${where})`)]
          : []),
        audit("credential.updated", credentialTarget, {
          each: [credentials, all(where, differsFrom(credentials, values))],
          changes,
        }),
        update,
      ]);
      return present(only(results(update)));
    },
    { isRemoval: (body) => setsOnly(body, "enabled", false) },
  ),

  route(api.delete, async (call) => {
    const where = isCredential(call.caller.workspaceId, call.params.id);
    await commit(call, [
      exists(credentials, where, "credential"),
      audit("credential.deleted", credentialTarget, { each: [credentials, where] }),
      call.db.delete(credentials).where(where),
    ]);
    return { ok: true };
  }),
];
