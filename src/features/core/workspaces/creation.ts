// The steps that make workspaces: for their owner, for the backoffice and for an import alike.

import type { Call } from "../../../access/requests/route.ts";
import { databaseHasRoom } from "../../../access/storage/database-size.ts";
import { ownsWithinLimits } from "../../../access/storage/quota.ts";
import { type AuditDetails, audit } from "../../../access/writes/audit.ts";
import type { Step } from "../../../access/writes/steps.ts";
import { workspaces } from "../../../platform/db/schema/teams.ts";
import { fold, insertEach, rowsOf, type Statement } from "../../../platform/db/sql.ts";
import { TALLY_MARK } from "../../../platform/db/tallies.ts";
import type { Quotas, Settings } from "../../../platform/settings.ts";
import { admitFounders } from "../membership/admission.ts";

interface NewWorkspace {
  id: string;
  name: string;
  plan: string;
  ownerId: string;
  externalId?: string | null | undefined;
}

type Maker = Pick<Call, "db" | "now"> & { settings: Quotas & Pick<Settings, "config">; caller?: Call["caller"] };

/** Only the rows: each workspace, and its owner's membership. */
export function insertWorkspaces({ db, now }: Pick<Call, "db" | "now">, made: readonly NewWorkspace[]): Statement[] {
  const { fields, from } = rowsOf(made.map(({ ownerId: _, ...row }) => ({ ...row, search: fold(row.name) })));
  return [
    insertEach(db, workspaces, { ...fields, createdAt: now, countedAt: now, tallyMark: TALLY_MARK }, from),
    ...admitFounders({ db, now }, made),
  ];
}

export function createWorkspaces(maker: Maker, made: readonly NewWorkspace[], details: AuditDetails = {}): Step[] {
  const { now, settings, caller } = maker;
  const { fields, each } = rowsOf(made.map(({ id, name, ownerId }) => ({ id, name, ownerId })));
  const { id, name } = fields;
  const changes = { owner_id: { to: fields.ownerId } };
  const owners = made.map(({ ownerId }) => ownerId);
  return [
    databaseHasRoom(settings, now),
    ...insertWorkspaces(maker, made),
    audit("workspace.created", { type: "workspace", id, name }, { ...details, workspaceId: id, changes, each }),
    ...ownsWithinLimits(settings, owners, fields.ownerId === caller?.id ? "You" : "They"),
  ];
}

export function createWorkspace(call: Maker, workspace: NewWorkspace, details?: AuditDetails): Step[] {
  return createWorkspaces(call, [workspace], details);
}
