import { eq, ne, type SQL, sql } from "drizzle-orm";
import { isMember, type Member } from "../../../access/callers/callers.ts";
import { type Touch, touches } from "../../../access/lease/touches.ts";
import { type Call, type Route, route } from "../../../access/requests/route.ts";
import { audit, edit } from "../../../access/writes/audit.ts";
import { commit } from "../../../access/writes/commit.ts";
import { remember } from "../../../access/writes/idempotency.ts";
import { groups as api } from "../../../contract/api/groups.ts";
import { MAX_GROUPS } from "../../../contract/resources.ts";
import { newId } from "../../../platform/crypto/tokens.ts";
import { ensure, exists, type Precondition } from "../../../platform/db/batch.ts";
import { groupLinks, groups } from "../../../platform/db/schema/sharing.ts";
import { members } from "../../../platform/db/schema/teams.ts";
import { all, fold, insertEach, noRow, only } from "../../../platform/db/sql.ts";
import { ApiError, found, invalid } from "../../../platform/http/errors.ts";
import { emptyGroup, endLinks, endWhatGroupHolds } from "../../core/grants/endings.ts";
import { callerAsGiver, grantsThrough, holdsAll } from "../../core/grants/giving.ts";
import {
  groupName,
  noteUse,
  readSubject,
  type Subject,
  seesMembers,
  subjectsExist,
  targetOf,
} from "../../core/grants/subjects.ts";
import { commitSharing } from "../../core/membership/sponsor-review.ts";
import { linkFields, readAllGroups, readGroupMembers, readGroupsOf } from "./lists.ts";
import { mayNest } from "./nesting.ts";
import { isChangeable, isGroup, presentGroup, readGroup } from "./records.ts";

function nameIsFree({ caller }: Call<Member>, id: string, name: string): Precondition {
  const other = all(eq(groups.workspaceId, caller.workspaceId), eq(groups.search, fold(name)), ne(groups.id, id));
  return ensure(
    noRow(groups, other),
    () => new ApiError("conflict", "Another group has this name. Choose a different one."),
  );
}

function readMemberSubject(key: string): Subject {
  const subject = readSubject(key);
  if (subject.type === "everyone") throw invalid("subject", "must be user:ID or group:ID");
  return subject;
}

function isLink(workspaceId: string, groupId: string, { key }: Subject): SQL {
  return all(eq(groupLinks.workspaceId, workspaceId), eq(groupLinks.groupId, groupId), eq(groupLinks.subject, key));
}

function touch(workspaceId: string, { type, id }: Subject): Touch {
  return type === "user" ? touches.member(workspaceId, id) : touches.group(id);
}

export const groupRoutes: Route[] = [
  route(api.list, ({ db, caller, query }) => readAllGroups(db, caller.workspaceId, query)),

  route(api.get, ({ db, caller, params }) => readGroup(db, caller.workspaceId, params.id)),

  route(
    api.create,
    async (call) => {
      const { db, now } = call;
      const { workspaceId } = call.caller;
      const { name } = call.body;
      const row = { id: newId("grp"), workspaceId, name, search: fold(name), createdAt: now };
      await commit(call, [
        nameIsFree(call, row.id, name),
        ensure(
          sql`${db.$count(groups, eq(groups.workspaceId, workspaceId))} < ${MAX_GROUPS}`,
          () => new ApiError("conflict", `A workspace can have ${MAX_GROUPS} groups of its own. Delete one first.`),
        ),
        db.insert(groups).values(row),
        audit("group.created", { type: "group", id: row.id, name }),
        ...(await remember(call, { id: row.id })),
      ]);
      return presentGroup(row);
    },
    { replay: ({ db, caller }, { id }) => readGroup(db, caller.workspaceId, id) },
  ),

  route(api.update, async (call) => {
    const { workspaceId } = call.caller;
    const [{ id }, { name }] = [call.params, call.body];
    const where = isGroup(workspaceId, id);
    const update = call.db
      .update(groups)
      .set({ name, search: fold(name) })
      .where(where)
      .returning();
    const changes = { name: edit(groups.name, name) };
    const results = await commit(call, [
      ...isChangeable(workspaceId, id),
      nameIsFree(call, id, name),
      audit(
        "group.updated",
        { type: "group", id, name },
        { each: [groups, all(where, ne(groups.name, name))], changes },
      ),
      update,
    ]);
    return presentGroup(only(results(update)));
  }),

  route(api.delete, async (call) => {
    const { db, params } = call;
    const { workspaceId } = call.caller;
    await commit(call, [
      ...isChangeable(workspaceId, params.id),
      ...endWhatGroupHolds(db, workspaceId, params.id),
      ...emptyGroup(db, workspaceId, params.id),
      audit("group.deleted", targetOf(workspaceId, { type: "group", id: params.id })),
      db.delete(groups).where(isGroup(workspaceId, params.id)),
      touches.group(params.id),
    ]);
    return { ok: true };
  }),

  route(api.members, async ({ db, caller: { workspaceId }, params, query }) => {
    const [page] = await Promise.all([
      readGroupMembers(db, workspaceId, params.id, query),
      readGroup(db, workspaceId, params.id),
    ]);
    return page;
  }),

  route(api.addMember, async (call) => {
    const { db, now } = call;
    const { workspaceId } = call.caller;
    const { id: groupId } = call.params;
    const [group, subject] = [`group:${groupId}`, readMemberSubject(call.params.subject)];
    const isNew = noRow(groupLinks, isLink(workspaceId, groupId, subject));
    const userId = subject.type === "user" ? subject.id : null;
    const read = db
      .select(linkFields)
      .from(groupLinks)
      .where(isLink(workspaceId, groupId, subject));
    const gained = sql`select * from (${grantsThrough(call, callerAsGiver(call), sql`select ${group} as subject`)}) where ${isNew}`;
    const steps = [
      ...isChangeable(workspaceId, groupId),
      ...subjectsExist(workspaceId, subject),
      ...(subject.type === "group" ? mayNest(workspaceId, subject.key, group) : []),
      holdsAll(call, gained, "This group would give"),
      ...noteUse(db, workspaceId, subject),
      audit("group.member_added", targetOf(workspaceId, subject), {
        each: [sql`(select 1)`, isNew],
        changes: { group_id: { to: groupId }, group: { to: groupName(workspaceId, groupId) } },
      }),
      insertEach(
        db,
        groupLinks,
        { workspaceId, groupId, subject: subject.key, userId, createdAt: now },
        sql`where ${isNew}`,
      ),
      touch(workspaceId, subject),
      read,
    ];
    const results = await commitSharing(call, steps, { workspaceId }, [subject]);
    return seesMembers(call) ? only(results(read)) : { subject: subject.key, name: null, email: null };
  }),

  route(api.removeMember, async (call) => {
    const { workspaceId } = call.caller;
    const subject = readMemberSubject(call.params.subject);
    const where = isLink(workspaceId, call.params.id, subject);
    await commit(call, [
      ...isChangeable(workspaceId, call.params.id),
      exists(groupLinks, where, "member of this group"),
      ...endLinks(call.db, where, targetOf(workspaceId, subject), { workspaceId }),
      touch(workspaceId, subject),
    ]);
    return { ok: true };
  }),

  route(api.ofMember, async ({ db, caller, params: { user_id: userId }, query }) => {
    const { workspaceId } = caller;
    const [page, member] = await Promise.all([
      readGroupsOf(db, workspaceId, userId, query),
      db.select({ role: members.role }).from(members).where(isMember(workspaceId, userId)).get(),
    ]);
    found(member, "member");
    return page;
  }),
];
