// How groups decide roles: a directory's or, for those whom it does not manage, the ones that the provider last sent.

import { eq, isNotNull, type SQL, type SQLWrapper, sql } from "drizzle-orm";
import { isMember } from "../../../access/callers/callers.ts";
import { touches } from "../../../access/lease/touches.ts";
import { hasGuestRole } from "../../../access/permissions/guests.ts";
import type { Call } from "../../../access/requests/route.ts";
import { noteNarrowing } from "../../../access/storage/quota.ts";
import { type AuditDetails, audit } from "../../../access/writes/audit.ts";
import type { Step } from "../../../access/writes/steps.ts";
import { directoryUsers } from "../../../platform/db/schema/directory.ts";
import { people } from "../../../platform/db/schema/people.ts";
import { ssoConnections } from "../../../platform/db/schema/sso.ts";
import { invitations, members } from "../../../platform/db/schema/teams.ts";
import { all, anyRow, type Db, isOneOf, type Statement } from "../../../platform/db/sql.ts";
import { accountTarget } from "../grants/subjects.ts";
import { isRecord } from "../people/records.ts";
import { expireInvitations, includesGuests, roomForPromotions } from "../plans/seats.ts";
import { followsGroups, isSurelyListed } from "./directory.ts";
import { covers, givesNoMore, isDemotion, isGuests, isWithin, roleIn, shallow, withGrants } from "./grants.ts";
import { areMembers, assignEach } from "./records.ts";
import { roleIdIn } from "./role-lookup.ts";
import { reviewAfterRoleChange } from "./sponsor-review.ts";
import { directoryMayGive, givesItsRole, providerMayGive } from "./sponsors.ts";

/** For a role that the groups give in the course of someone else's request. */
export const BY_DIRECTORY = { type: "directory", id: null, name: "SCIM" } as const;

/** What `members.mapping` holds from the mark until the mapping is known: whose groups count. */
const [DIRECTORY, PROVIDER] = [-1, -2];
/** What it holds for a moment if the directory's groups give a role that they may not. */
const WITHHELD = -3;
/** What `members.role_due` holds for a guest whom the groups would raise if there were a seat. */
export const AWAITS_SEAT = sql.raw("2");

/**
 * The ceiling that goes with whoever gave a role: their own role, or for a key or a connection the most that it can give.
 * An owner, a directory and the operator have none.
 */
export function ceilingOf(
  workspaceId: string | SQLWrapper,
  giverId: string | SQL,
): { ceilingRole: SQL; ceilingCustomRoleId: SQL } {
  const held = (column: string): SQL => sql`(select giver.${sql.raw(column)} from members as giver
    where giver.workspace_id = ${workspaceId} and giver.user_id = ${giverId} and +giver.role <> 'owner')`;
  return {
    ceilingRole: sql`iif(substr(${giverId}, 1, 4) in ('key_', 'con_'), 'user', ${held("role")})`,
    ceilingCustomRoleId: held("custom_role_id"),
  };
}

function mark(db: Db, which: SQL, source: number): Statement {
  const where = all(which, sql`+${members.role} <> 'owner'`);
  return db.update(members).set({ mapping: source }).where(where);
}

/** Notes whose roles `applyMappings` must work out, later in the same batch. `which` is on `directory_users`. */
export function markListed(db: Db, workspaceId: string, which: SQL): Statement {
  // The + keeps SQLite on the index that `which` can use.
  const isLive = sql`+${directoryUsers.workspaceId} = ${workspaceId} and active`;
  const listed = sql`select listed.rowid from ${directoryUsers} cross join members as listed
    on listed.workspace_id = ${workspaceId} and listed.user_id = ${directoryUsers.userId} where ${all(which, isLive)}`;
  return mark(db, sql`${members}.rowid in (${listed})`, DIRECTORY);
}

/** Those of these members whose role the directory's groups decide. */
export function markListedMember(db: Db, workspaceId: string, ...userIds: string[]): Statement {
  return mark(db, all(areMembers(workspaceId, userIds), followsGroups(workspaceId, members.userId)), DIRECTORY);
}

/** On `members`: the provider's groups decide their role. */
const followsProvider = all(
  anyRow(ssoConnections, eq(ssoConnections.workspaceId, members.workspaceId)),
  isNotNull(members.providerGroups),
  sql`not ${followsGroups(members.workspaceId, members.userId)}`,
);

/** One member, if the provider's groups decide their role. */
export function markProviderMember(db: Db, workspaceId: string, userId: string): Statement {
  return mark(db, all(isMember(workspaceId, userId), followsProvider), PROVIDER);
}

/** On `members`: whose groups decide their role. Null for nobody's. */
const SOURCE = sql`case when ${members.role} = 'owner' then null
  when ${followsGroups(members.workspaceId, members.userId)} then ${sql.raw(`${DIRECTORY}`)}
  when ${followsProvider} then ${sql.raw(`${PROVIDER}`)} end`;

/**
 * For a change to the mappings themselves. Notes those in these groups, or with none named everyone, whose role is not
 * the one that the mappings now give. `markDue` takes them from there, some at a time.
 */
export function noteDue(db: Db, workspaceId: string, groups: string[] | undefined): Statement {
  const named = sql`select id from directory_groups where workspace_id = ${workspaceId}`;
  const among = (names: string[]): SQL => sql`${members}.rowid in (
    select listed.rowid from group_members as belongs
      cross join directory_users as record on record.id = belongs.record_id
      cross join members as listed on listed.workspace_id = belongs.workspace_id and listed.user_id = record.user_id
      where belongs.workspace_id = ${workspaceId} and belongs.group_id in (
        ${named} and ${isOneOf(
          sql`search`,
          names.map((name) => name.toLowerCase()),
        )}
        union all ${named} and ${isOneOf(sql`external_id`, names)})
    union all select sent.rowid from members as sent indexed by members_with_groups
      where sent.workspace_id = ${workspaceId} and sent.provider_groups is not null
      and exists (select 1 from json_each(sent.provider_groups) where ${isOneOf(sql`value`, names)}))`;
  const position = sql`(select * from (select iif(${SOURCE} is null, null, ${positionBy(followsGroups(members.workspaceId, members.userId))})))`;
  const where = all(
    groups ? among(groups) : eq(members.workspaceId, workspaceId),
    sql`exists (select 1 from ${ruleAt(position)} and ${DIFFERS})`,
  );
  return db.update(members).set({ isRoleDue: true }).where(where);
}

/** What follows FROM, for the members that `noteDue` has left. */
export function dueIn(workspaceId: string): SQL {
  return sql`members as due indexed by members_role_due where due.workspace_id = ${workspaceId} and due.role_due = 1`;
}

/** A limit of -1 is none. */
export function markDue(db: Db, workspaceId: string, limit: number): Statement {
  const some = sql`${members}.rowid in (select due.rowid from ${dueIn(workspaceId)} limit ${limit})`;
  return db.update(members).set({ mapping: SOURCE, isRoleDue: null }).where(some);
}

const DIFFERS = sql`(rule.role <> ${members.role} or rule.custom_role_id is not ${members.customRoleId})`;

const [HELD, RULE] = [roleIn("members"), roleIn("rule")];

/** On `theirs`, a directory's group. Anyone could name theirs after the UUID of one that was never sent, or is gone. */
const OWN_NAME = sql`case when theirs.external_id is null or theirs.name not glob '????????-????-????-????-????????????'
  or theirs.name glob '*[^0-9a-fA-F-]*' then theirs.name end`;

/** On `members`: the position of the first mapping that matches their groups: the directory's, or else the provider's. */
const positionBy = (isListed: SQL): SQL => sql`coalesce(iif(${isListed},
    (select min(first.position) from directory_users as record
      cross join group_members as belongs on belongs.workspace_id = record.workspace_id and belongs.record_id = record.id
      cross join directory_groups as theirs on theirs.id = belongs.group_id
      cross join role_mappings as first on first.workspace_id = record.workspace_id and first.group_name in (${OWN_NAME}, theirs.external_id)
      where record.user_id = ${members.userId} and record.workspace_id = ${members.workspaceId} and record.active),
    (select min(first.position) from json_each(${members.providerGroups})
      cross join role_mappings as first on first.workspace_id = ${members.workspaceId} and first.group_name = value)),
  (select last.position from role_mappings as last where last.workspace_id = ${members.workspaceId} and last.group_name is null))`;

/**
 * For a marked member and their mapping, as `rule`. Groups can always take away. They give only to someone who is surely
 * in them, and only what every sponsor on the way could give.
 */
function mayApply({ caller }: Pick<Call, "caller">, isSignIn: boolean): SQL {
  const { workspaceId } = members;
  const tokenId = caller?.type === "directory" ? caller.id : undefined;
  const tokenMay = sql`(${directoryMayGive(workspaceId, RULE, tokenId)} or ${shallow(isDemotion(HELD, RULE))})`;
  const byDirectory = all(shallow(isSurelyListed), tokenMay);
  // What the provider said at an earlier sign-in may be out of date, so it counts only where it also takes away.
  const takesAway = sql`rule.role = ${members.role} and not ${covers(RULE, HELD)}`;
  // Signing in is the person's own act, so it takes a group that someone put them in to make a guest more.
  const isPicked = sql`(rule.group_name is not null or not ${isGuests(HELD)})`;
  const byProvider = all(isSignIn ? isPicked : takesAway, providerMayGive(workspaceId, RULE));
  const isAboveCeiling = anyRow(
    people,
    all(
      isRecord(workspaceId, members.personId),
      isNotNull(people.ceilingRole),
      sql`not ${isWithin(RULE, roleIn("people", "ceiling_"))}`,
    ),
  );
  const mayRaise = all(
    sql`iif(${members.mapping} = ${DIRECTORY}, ${byDirectory}, ${byProvider})`,
    givesItsRole("rule"),
  );
  // A fall in rank may still add a permission.
  return sql`iif(${shallow(isAboveCeiling)}, ${shallow(isWithin(RULE, HELD))}, ${shallow(givesNoMore(HELD, RULE))} or ${mayRaise})`;
}

function ruleAt(position: SQLWrapper): SQL {
  return sql`role_mappings as rule where rule.workspace_id = ${members.workspaceId} and rule.position = ${position}`;
}

function markedIn(workspaceId: string): SQL {
  return sql`members as marked indexed by members_mapping where marked.workspace_id = ${workspaceId} and marked.mapping is not null`;
}

const FIRST_RULE = ruleAt(
  sql`(select * from (select ${positionBy(sql`${members.mapping} = ${sql.raw(`${DIRECTORY}`)}`)}))`,
);

/**
 * Leaving a group can raise a role. Where that must not count, it would all the same at the next update by someone else,
 * so the marked members whom it would raise get their present role as a ceiling.
 */
export function holdBackRaises({ db, roles }: Call, workspaceId: string, when: SQL): Statement {
  const isRaise = withGrants(
    roles,
    sql`not ${shallow(givesNoMore(HELD, RULE))} and not ${shallow(isDemotion(HELD, RULE))}`,
  );
  const raised = sql`select person_id as person, role as held, custom_role_id as custom from ${members}
    where ${when} and ${members}.rowid in (select marked.rowid from ${markedIn(workspaceId)})
    and exists (select 1 from ${FIRST_RULE} and ${isRaise})`;
  return db
    .update(people)
    .set({ ceilingRole: sql`held`, ceilingCustomRoleId: sql`custom` })
    .from(sql`(${raised})`)
    .where(isRecord(workspaceId, sql`person`));
}

type Mapper = Pick<Call, "db" | "now" | "roles" | "caller" | "settings">;

/** Guests for whom there is no seat stay guests. A refusal would hold up the demotions beside them, or a sign-in. */
function withholdPromotions(call: Mapper, workspaceId: string): Step[] {
  const { config } = call.settings;
  if (!includesGuests(config)) return [];
  const isGuests = (row: string): SQL => {
    const { rank, custom } = roleIn(row);
    return hasGuestRole(config, { role: rank, customRoleId: custom });
  };
  const changing = (how: SQL): SQL => sql`from ${markedIn(workspaceId)} and exists (select 1 from role_mappings as rule
    where rule.workspace_id = marked.workspace_id and rule.position = marked.mapping and ${how})`;
  const demoted = sql`(select count(*) ${changing(sql`${isGuests("rule")} and not ${isGuests("marked")}`)})`;
  const beyond = sql`select marked.rowid ${changing(sql`${isGuests("marked")} and not ${isGuests("rule")}`)}
    order by marked.joined_at, marked.user_id limit -1 offset ${roomForPromotions(call, workspaceId, demoted)}`;
  return [
    expireInvitations(call, workspaceId),
    call.db.update(members).set({ mapping: null, isRoleDue: AWAITS_SEAT }).where(sql`${members}.rowid in (${beyond})`),
  ];
}

interface Occasion {
  details?: AuditDetails;
  /** The provider has just sent the marked person's groups. */
  isSignIn?: true;
  /** Nothing rests yet on someone who has just joined, and no isolate holds them. */
  isNewcomer?: true;
}

/** A fixed number of statements, however many people are marked. With no mappings it changes nobody. */
export function applyMappings(
  call: Mapper,
  workspaceId: string,
  { details, isSignIn, isNewcomer }: Occasion = {},
): Step[] {
  const { db, roles } = call;
  const marked = markedIn(workspaceId);
  const isMarked = sql`${members}.rowid in (select marked.rowid from ${marked})`;
  const applies = withGrants(roles, mayApply(call, isSignIn ?? false));
  const outcome = sql`iif(${applies}, rule.position, iif(${members.mapping} = ${DIRECTORY}, ${WITHHELD}, null))`;
  const mapped = (value: SQL): SQL => sql`(select ${value} from ${ruleAt(members.mapping)})`;
  const [rank, roleId] = [mapped(sql`rule.role`), mapped(sql`coalesce(rule.custom_role_id, rule.role)`)];
  const sentBy = (column: string): SQL => sql`select sent.rowid from invitations as sent
    where sent.${sql.raw(column)} in (select marked.user_id from ${marked}) and +sent.workspace_id = ${workspaceId}`;
  const theirs = sql`${invitations}.rowid in (${sentBy("invited_by_id")} union ${sentBy("role_set_by_id")})`;
  const demotes = sql`exists (select 1 from ${ruleAt(members.mapping)} and ${withGrants(roles, isDemotion(HELD, RULE))})`;
  return [
    // From here on, only those whose role changes are marked.
    db
      .update(members)
      .set({
        mapping: sql`(select outcome from (select ${outcome} as outcome from ${FIRST_RULE} and ${DIFFERS}))`,
        isRoleDue: null,
      })
      .where(isMarked),
    ...withholdPromotions(call, workspaceId),
    db
      .update(members)
      .set({ mapping: null, isRoleDue: false })
      .where(sql`${members}.rowid in (select marked.rowid from ${marked} and marked.mapping = ${WITHHELD})`),
    audit("member.role_changed", accountTarget(members.userId), {
      ...details,
      workspaceId,
      each: [members, isMarked],
      mayBeBulk: true,
      changes: { role: { from: members.role, to: rank }, role_id: { from: roleIdIn(members), to: roleId } },
    }),
    ...(isNewcomer
      ? []
      : [
          noteNarrowing(db, workspaceId, [members, isMarked], demotes),
          touches.workspaceIf(workspaceId, anyRow(members, isMarked)),
        ]),
    ...assignEach(db, isMarked, { role: rank, customRoleId: mapped(sql`rule.custom_role_id`) }),
    ...(isNewcomer ? [] : reviewAfterRoleChange(call, workspaceId, theirs)),
    db.update(members).set({ mapping: null }).where(isMarked),
  ];
}
