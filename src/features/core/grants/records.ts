import { eq, type SQL, sql } from "drizzle-orm";
import type { Call } from "../../../access/requests/route.ts";
import type { Grant } from "../../../contract/api/grants.ts";
import { grants } from "../../../platform/db/schema/sharing.ts";
import { all } from "../../../platform/db/sql.ts";
import { iso } from "../../../platform/time.ts";
import { type NamedPlace, placeOfGrant } from "./places.ts";
import { type Subject, seesMembers, subjectNames } from "./subjects.ts";

/** By its full name, which Drizzle leaves out in a query of one table, so that a subquery cannot hide it. */
const column = <Type>(name: string): SQL<Type> => sql`${sql.raw(`grants.${name}`)}`;

const place = placeOfGrant("grants");
const names = subjectNames({
  workspaceId: column("workspace_id"),
  subject: column("subject"),
  userId: column("user_id"),
});

export const grantFields = {
  resource: place.key.as("resource"),
  resourceName: place.name.as("resource_name"),
  subject: column<string>("subject").as("subject"),
  name: names.name.as("name"),
  email: names.email.as("email"),
  resourceType: column<string>("resource_type").as("resource_type"),
  role: column<string>("role").as("role"),
  expiresAt: column<number | null>("expires_at").as("expires_at"),
  grantedById: column<string>("granted_by_id").as("granted_by_id"),
  createdAt: column<number>("created_at").as("created_at"),
};

export type GrantRow = { [Key in keyof typeof grantFields]: (typeof grantFields)[Key]["_"]["type"] };

export function presentGrant(call: Pick<Call, "roles" | "caller">, row: GrantRow): Grant {
  const sees = seesMembers(call);
  return {
    resource: row.resource,
    resource_name: row.resourceName,
    subject: row.subject,
    name: sees ? row.name : null,
    email: sees ? row.email : null,
    role: row.role,
    role_name: call.roles.resourceTypes.get(row.resourceType)?.roles.get(row.role)?.name ?? null,
    expires_at: iso(row.expiresAt),
    granted_by_id: sees ? row.grantedById : null,
    created_at: iso(row.createdAt),
  };
}

export function isGrant({ workspaceId, id }: NamedPlace, subject: Subject): SQL {
  return all(eq(grants.workspaceId, workspaceId), eq(grants.resourceId, id), eq(grants.subject, subject.key));
}
