import type { Member } from "../../contract/api/members.ts";
import { users } from "../../platform/db/schema/accounts.ts";
import { members } from "../../platform/db/schema/teams.ts";
import { ApiError } from "../../platform/http/errors.ts";
import { iso } from "../../platform/time.ts";

export const memberFields = {
  id: users.id,
  email: users.email,
  name: users.name,
  mfaEnabled: users.mfaEnabled,
  role: members.role,
  joinedAt: members.joinedAt,
};

export type MemberRow = Pick<Member, "email" | "name" | "role"> & { id: string; mfaEnabled: boolean; joinedAt: number };

export function presentMember({ id, email, name, role, mfaEnabled, joinedAt }: MemberRow): Member {
  return { user_id: id, email, name, role, mfa_enabled: mfaEnabled, joined_at: iso(joinedAt) };
}

export function ownerMustTransfer(): ApiError {
  return new ApiError("owner_must_transfer", "A workspace needs its owner. Transfer ownership, or delete it, first.");
}
