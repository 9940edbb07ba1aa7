// Who may come in, with what role, and how groups then change it. Here each person has one account and one address.

import { covers, roleIn } from "./rights.ts";
import {
  addMember,
  changeRole,
  hasSeatFor,
  isWithin,
  mayGive,
  recalled,
  remembered,
  revokeInvitations,
} from "./team.ts";

export const hasDirectory = (team) => team.sponsors.token !== undefined;
const isListed = (team, person) => hasDirectory(team) && team.records[person]?.active === true;
export const isManaged = (team, person) => isListed(team, person) && team.records[person].hasAccount;

/** The directory has shut their account out, and lists their address again as someone else's. */
export const hasPassedOn = (team, person) =>
  Boolean(team.out[person]) && isListed(team, person) && !team.records[person].hasAccount;

export const isKeptOut = (team, person, { hasMailbox = false } = {}) =>
  hasDirectory(team) && team.out[person] === "deactivated" && !(hasMailbox && isListed(team, person));

/** Undefined with no mappings, when roles are given by hand. */
export function mappedRole({ mappings }, groups) {
  return mappings.length === 0 ? undefined : (mappings.find(({ group }) => groups.includes(group))?.role ?? "user");
}

export const isRoleFromDirectory = (team, person) =>
  isManaged(team, person) && team.mappings.length > 0 && !team.ceilings[person];

/** Groups always lower. They raise within the sponsors of the mappings and of `source`, and within the ceiling. */
function follow(team, person, groups, source, { isOld = false } = {}) {
  const id = mappedRole(team, groups);
  if (!id || !team.roles[person] || team.roles[person] === "owner") return;
  const [held, role] = [roleIn(team, team.roles[person]), roleIn(team, id)];
  const isSameRank = held.rank === role.rank;
  const mayRaise =
    (!isOld || (isSameRank && !covers(role.grants, held.grants))) &&
    [source, team.sponsors.mappings].every((sponsor) => mayGive(team, sponsor, role)) &&
    (!team.ceilings[person] || isWithin(role, recalled(team, team.ceilings[person])));
  if (mayRaise || (isSameRank ? covers(held.grants, role.grants) : role.rank === "user")) changeRole(team, person, id);
}

export function followDirectory(team, person) {
  if (isManaged(team, person)) follow(team, person, team.records[person].groups, team.sponsors.token);
}

export function followProvider(team, person, options) {
  const groups = team.providerGroups[person];
  if (groups && !isManaged(team, person)) follow(team, person, groups, team.sponsors.provider, options);
}

/** The owner, the operator and the directory set no ceiling. */
function ceilingOf(team, { key, token, person }) {
  const id = key === undefined && token === undefined ? team.roles[person] : "user";
  return id && id !== "owner" ? remembered(team, id) : undefined;
}

/** Whoever sets a role by hand answers for it from then on. */
export function setRoleByHand(team, person, role, by) {
  changeRole(team, person, role);
  if (!team.ceilings[person]) return;
  const ceiling = ceilingOf(team, by);
  if (ceiling?.id !== team.ceilings[person].id) team.audit.push("member.ceiling_changed");
  team.ceilings[person] = ceiling;
  followDirectory(team, person);
}

/** The role of someone who comes unaided, or undefined if the last one is less and can no longer be given. */
export function withinLastRole(team, person, id) {
  if (!team.lastRoles[person]) return id;
  const [role, last] = [roleIn(team, id), recalled(team, team.lastRoles[person])];
  if (isWithin(role, last)) return id;
  return last.exists && ["user", role.rank].includes(last.rank) ? team.lastRoles[person].id : undefined;
}

export const mappingsMayGive = (team, id) =>
  (id !== mappedRole(team, []) && !team.mappings.some(({ role }) => role === id)) ||
  mayGive(team, team.sponsors.mappings, roleIn(team, id));

/** `by` is whoever picked this person, if anyone did. */
export function enter(team, person, role, by) {
  if (by) team.ceilings[person] = team.out[person] || team.ceilings[person] ? ceilingOf(team, by) : undefined;
  if (by) team.timesPicked[person] = (team.timesPicked[person] ?? 0) + 1;
  addMember(team, person, role);
  if (isListed(team, person)) team.records[person].hasAccount = true;
  followDirectory(team, person);
}

/** For a way in other than an invitation. False if there is no seat. */
export function admit(team, person, role, by) {
  if (!hasSeatFor(team, person)) return false;
  revokeInvitations(team, (invitation) => invitation.person === person);
  enter(team, person, role, by);
  return true;
}

export const chooserOf = ({ setter, key, token, sender, isDirected }) =>
  setter === undefined ? { key, token, person: isDirected ? undefined : sender } : { token, person: setter };

/** The status with which the person's record refuses an invitation, if it does. */
export function refusesInvitation(team, { person, key, isDirected, sender }) {
  if (isKeptOut(team, person, { hasMailbox: true })) return 409;
  const isOut = team.out[person] && !(team.out[person] === "deactivated" && isListed(team, person));
  return isOut && (key !== undefined || isDirected) && team.out[sender] ? 403 : undefined;
}
