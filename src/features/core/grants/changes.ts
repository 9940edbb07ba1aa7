// Giving and taking grants, whoever asks. The caller's right to do so is for the route to judge.
import { type SQL, sql } from "drizzle-orm";
import { touches } from "../../../access/lease/touches.ts";
import type { Call } from "../../../access/requests/route.ts";
import { type AuditDetails, audit, edit, type Target } from "../../../access/writes/audit.ts";
import type { Step } from "../../../access/writes/steps.ts";
import type { ResourceRole } from "../../../contract/resources.ts";
import { grants } from "../../../platform/db/schema/sharing.ts";
import { all, type Db, differsFrom, insertEach, noRow, only, rowsOf } from "../../../platform/db/sql.ts";
import { invalid } from "../../../platform/http/errors.ts";
import { iso } from "../../../platform/time.ts";
import { type NamedPlace, placeOfGrant } from "./places.ts";
import { isGrant } from "./records.ts";
import { noteUse, type Subject, subjectsExist, targetOf } from "./subjects.ts";

export interface NewGrant {
  place: NamedPlace;
  subject: Subject;
  role: ResourceRole;
  expiresAt: number | null;
}

export function readRole({ type }: Pick<NamedPlace, "type">, id: string, field = "role"): ResourceRole {
  const role = type.roles.get(id);
  if (role) return role;
  const offered = [...type.roles.keys()].join(", ");
  throw invalid(field, offered ? `must be one of: ${offered}` : `cannot be given: ${type.id} has no roles`);
}

/** For `shortfall`. */
export function asWanted({ place, role, expiresAt }: Omit<NewGrant, "subject">): SQL {
  return sql`select ${place.id} as resource_id, ${place.type.id} as resource_type, ${role.id} as role, ${expiresAt} as expires_at`;
}

function rowOf(now: number, grantedById: string, { place, subject, role, expiresAt }: NewGrant) {
  return {
    workspaceId: place.workspaceId,
    resourceId: place.id,
    subject: subject.key,
    userId: subject.type === "user" ? subject.id : null,
    resourceType: place.type.id,
    role: role.id,
    expiresAt,
    grantedById,
    createdAt: now,
  };
}

/** The first grants of one resource, which this commit has just made. No isolate holds it, so it needs no touch. */
export function addGrants({ db, now }: Call, grantedById: string, given: readonly NewGrant[]): Step[] {
  return [...Map.groupBy(given, ({ subject }) => subject.type)].flatMap(([type, ofType]) => {
    const { workspaceId, key } = only(ofType).place;
    const subjects = ofType.map(({ subject }) => subject);
    const { fields, from, each } = rowsOf(
      ofType.map((grant) => ({ ...rowOf(now, grantedById, grant), id: grant.subject.id })),
    );
    return [
      ...subjectsExist(workspaceId, ...subjects),
      ...subjects.flatMap((subject) => noteUse(db, workspaceId, subject)),
      audit("grant.created", targetOf(workspaceId, { type, id: fields.id }), {
        workspaceId,
        each,
        changes: { resource: { to: key }, role: { to: fields.role } },
      }),
      insertEach(db, grants, fields, from),
    ];
  });
}

/** A repeat changes nothing and records nothing, and still touches the resource. */
export function setGrant({ db, now }: Call, grantedById: string, grant: NewGrant): Step[] {
  const { place, subject, role, expiresAt } = grant;
  const { workspaceId } = place;
  const isThis = isGrant(place, subject);
  const isOutdated = all(isThis, differsFrom(grants, { role: role.id, expiresAt }));
  const target = targetOf(workspaceId, subject);
  const resource = { to: place.key };
  return [
    ...noteUse(db, workspaceId, subject),
    audit("grant.created", target, {
      workspaceId,
      each: [sql`(select 1)`, noRow(grants, isThis)],
      changes: { resource, role: { to: role.id }, expires_at: expiresAt === null ? undefined : { to: iso(expiresAt) } },
    }),
    audit("grant.updated", target, {
      workspaceId,
      each: [grants, isOutdated],
      changes: { resource, role: edit(grants.role, role.id), expires_at: edit(grants.expiresAt, iso(expiresAt)) },
    }),
    db.delete(grants).where(isOutdated),
    insertEach(db, grants, rowOf(now, grantedById, grant), sql`where ${noRow(grants, isThis)}`),
    touches.resource(workspaceId, place.key),
  ];
}

/** Deletes and records the grants that match, which are all to one type of subject. It touches nobody. */
export function endGrants(db: Db, which: SQL, target: Target, details: AuditDetails = {}): Step[] {
  const { key } = placeOfGrant("grants");
  return [
    audit("grant.removed", target, {
      workspaceId: grants.workspaceId,
      ...details,
      each: [grants, all(which, sql`${key} is not null`)],
      changes: { resource: { from: key }, role: { from: grants.role } },
    }),
    db.delete(grants).where(which),
  ];
}
