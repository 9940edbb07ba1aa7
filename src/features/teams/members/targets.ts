// Finding whom a change is aimed at.

import { eq } from "drizzle-orm";
import type { Call } from "../../../access/requests/route.ts";
import { users } from "../../../platform/db/schema/accounts.ts";
import { members } from "../../../platform/db/schema/teams.ts";
import type { Reading } from "../../../platform/db/sql.ts";
import { ApiError, notFound } from "../../../platform/http/errors.ts";
import { areMembers, type MemberRow, memberFields } from "../../core/membership/records.ts";
import { findLeavers, type Leaver } from "./leavers.ts";

export function selectMembers(
  { db, settings }: Call,
  workspaceId: string,
  userIds: string[],
): Reading<MemberRow> & PromiseLike<MemberRow[]> {
  return db
    .select(memberFields(settings))
    .from(members)
    .innerJoin(users, eq(users.id, members.userId))
    .where(areMembers(workspaceId, userIds));
}

export async function findMember(call: Call, workspaceId: string, userId: string): Promise<MemberRow | undefined> {
  return (await selectMembers(call, workspaceId, [userId]))[0];
}

export interface Targets {
  workspaceId: string;
  members: MemberRow[];
  leavers: Leaver[];
  /** The request takes a list, so its refusals say whom they are about. */
  isBulk?: boolean;
}

export function refusalAbout({ isBulk }: Pick<Targets, "isBulk">, userId: string, refusal: ApiError): ApiError {
  if (!isBulk) return refusal;
  const message = `Nothing was changed, because of ${userId}. ${refusal.message}`;
  return new ApiError(refusal.code, message, { ...refusal.details, user_id: userId });
}

interface Aim extends Pick<Targets, "workspaceId" | "isBulk"> {
  userIds: string[];
  isRemoval: boolean;
  /** Throws if the caller may not change them. */
  judge(target: Leaver, isMember: boolean): void;
}

/** Refuses for the first of them who is not there, or whom the caller may not change. */
export async function readTargets(call: Call, { userIds, isRemoval, judge, ...place }: Aim): Promise<Targets> {
  const ids = [...new Set(userIds)];
  const members = await selectMembers(call, place.workspaceId, ids);
  const present = new Map(members.map((member) => [member.id, member]));
  const leavers = await findLeavers(call.db, place.workspaceId, isRemoval ? ids.filter((id) => !present.has(id)) : []);
  for (const id of ids) {
    try {
      const target = present.get(id) ?? leavers.find((leaver) => leaver.id === id);
      if (!target) throw notFound("member");
      judge(target, present.has(id));
    } catch (error) {
      throw error instanceof ApiError ? refusalAbout(place, id, error) : error;
    }
  }
  return { ...place, members, leavers };
}
