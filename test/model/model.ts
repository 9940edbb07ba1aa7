// The rules of a team, written again from the manual. It imports nothing from the source, so the two can disagree.

import {
  chooserOf,
  enter,
  hasDirectory,
  isKeptOut,
  isRoleFromDirectory,
  refusesInvitation,
  setRoleByHand,
} from "./admission.ts";
import { BY_THE_BACKEND, handOver } from "./backend.ts";
import { deleteWorkspace, purgeDeleted, restoreWorkspace } from "./deletion.ts";
import { BY_THE_DIRECTORY } from "./directory.ts";
import { endStaleSessions, GETTING_IN, givesRole, moveGivenRole, SECURITY } from "./enterprise.ts";
import { canGrant, covers, gained, keyGrants, LEVEL, roleIn } from "./rights.ts";
import { exclusion, OF_AN_ACCOUNT, openApp, SIGNING_IN, sessionOf, shutOut } from "./sign-ins.ts";
import {
  cleanUp,
  endTokens,
  isWithin,
  liveSecrets,
  pending,
  removeMember,
  revokeInvitations,
  revokeKey,
  revokeSentBy,
  revokeUnbacked,
  SEATS,
  seatsUsed,
  withDeleted,
} from "./team.ts";
import { makeToken, tokenGrants } from "./tokens.ts";

const noSecurity = () => ({
  /** By person: "removed" or "deactivated". */
  out: {},
  lastRoles: {},
  ceilings: {},
  unconfirmed: {},
  /** By person: how often someone picked them to come in. */
  timesPicked: {},
  /** By person: the provider has let them in before, and with these groups. */
  linked: {},
  providerGroups: {},
  hasProvider: false,
  requiresMfa: false,
  requiresSso: false,
  joinRole: undefined,
  mappings: [],
  records: {},
  /** Of the `domain`, the `provider`, the `mappings` and the SCIM `token`. */
  sponsors: {},
});

/** People are numbers. Each workspace starts with one owner. */
export function newModel(owners) {
  const teams = owners.map((owner) => ({
    plan: "free",
    roles: { [owner]: "owner" },
    custom: {},
    invitations: [],
    keys: [],
    tokens: [],
    webhooks: [],
    audit: ["workspace.created"],
    suspended: [],
    ...noSecurity(),
  }));
  return { teams, suspended: [], sessions: {}, ways: {} };
}

/** Who sent a link: a person, a token and its person, or a key and the person who was shown the secret that was used. */
const sentBy = (by) => ({
  sender: by.key ? by.secret.shownTo : (by.token ?? by).person,
  key: by.key?.id,
  token: by.token?.id,
  setter: undefined,
});
const mayCleanUp = (by, { withKeys, withIntegrations }) =>
  (!withKeys || by.grants["api_keys:manage"]) &&
  (!withIntegrations || (by.grants["webhooks:manage"] && by.grants["credentials:write"]));
const outranks = (by, { rank }) =>
  by.key || by.token ? rank === "user" && by.role?.rank !== "user" : LEVEL[rank] < LEVEL[by.rank];
const cannotGrant = (team, by, id) => (roleIn(team, id) ? !canGrant(by, roleIn(team, id)) && 403 : 400);
const isAboveThem = (by, { rank }) => !canGrant(by, { rank, grants: {} });

function cannotInvite(team, person, holdsSeat) {
  if (team.roles[person] || isKeptOut(team, person, { hasMailbox: true })) return 409;
  if (holdsSeat) return undefined;
  if (pending(team).some((invitation) => invitation.person === person)) return 409;
  return seatsUsed(team) >= SEATS[team.plan] ? 402 : undefined;
}

function setPlan(team, plan) {
  if (plan !== team.plan) team.audit.push("plan.changed");
  team.plan = plan;
  return 200;
}

const isOpen = ({ status }) => status === "pending" || status === "expired";

/** Each gives the status, and makes the change. `by` is `{ person, rank, grants }`, `{ token, role, grants }` or `{ key, secret, grants }`. */
const MANAGING = {
  invite(team, by, { person, role, link }) {
    const refusal = cannotGrant(team, by, role) || cannotInvite(team, person);
    if (refusal) return refusal;
    team.invitations.push({
      id: link,
      link,
      person,
      role,
      rank: roleIn(team, role).rank,
      status: "pending",
      ...sentBy(by),
    });
    team.audit.push("invitation.created");
    return 201;
  },
  resend(team, by, { invitation: id, link }) {
    const invitation = team.invitations.find((each) => each.id === id);
    if (!invitation) return 404;
    if (isAboveThem(by, invitation)) return 403;
    if (!isOpen(invitation) || !roleIn(team, invitation.role)) return 409;
    const refusal =
      cannotGrant(team, by, invitation.role) || cannotInvite(team, invitation.person, invitation.status === "pending");
    if (refusal) return refusal;
    Object.assign(invitation, { status: "pending", link, ...sentBy(by) });
    team.audit.push("invitation.resent");
    return 200;
  },
  revoke(team, by, { invitation: id }) {
    const invitation = team.invitations.find((each) => each.id === id);
    if (!invitation) return 404;
    if (isAboveThem(by, invitation)) return 403;
    if (invitation.status === "revoked") return 200;
    if (!isOpen(invitation)) return 409;
    invitation.status = "revoked";
    team.audit.push("invitation.revoked");
    return 200;
  },
  setRole(team, by, operation) {
    const { person, role } = operation;
    const current = team.roles[person];
    if (!current) return 404;
    if (person === by.person && current === "owner") return 409;
    if (!outranks(by, roleIn(team, current))) return 403;
    const refusal = cannotGrant(team, by, role);
    if (refusal) return refusal;
    if (!mayCleanUp(by, operation)) return 403;
    if (isRoleFromDirectory(team, person) && current !== role) return 409;
    cleanUp(team, person, operation, by);
    setRoleByHand(team, person, role, by);
    return 200;
  },
  remove(team, by, operation) {
    const { person } = operation;
    const current = team.roles[person];
    if (!current) return 404;
    if (person !== by.person && !outranks(by, roleIn(team, current))) return 403;
    if (!mayCleanUp(by, operation)) return 403;
    cleanUp(team, person, operation, by);
    removeMember(team, person, { isLeaving: person === by.person });
    return 200;
  },
  /** As one after another, unless any of them would be refused. */
  bulk(team, by, operation) {
    const { selection, flag: removes } = operation;
    const one = (state, person) => MANAGING[removes ? "remove" : "setRole"](state, by, { ...operation, person });
    for (const person of selection) {
      if (!team.roles[person]) return 404;
      if (person === by.person) return team.roles[person] === "owner" ? 409 : 403;
      if (!outranks(by, roleIn(team, team.roles[person]))) return 403;
    }
    const refusal = selection.map((person) => one(structuredClone(team), person)).find((status) => status !== 200);
    if (refusal) return refusal;
    for (const person of selection) one(team, person);
    return 200;
  },
};

function moveHolders(team, by, from, to) {
  for (const person of Object.keys(team.roles).filter((each) => team.roles[each] === from)) {
    team.roles[person] = to;
    team.audit.push("member.role_changed");
  }
  for (const invitation of team.invitations.filter((each) => isOpen(each) && each.role === from)) {
    Object.assign(invitation, {
      role: to,
      rank: roleIn(team, to).rank,
      setter: by.grants["members:write"] ? by.person : invitation.setter,
    });
    team.audit.push("invitation.updated");
  }
}

/** What a domain or a mapping gives is the owner's to change, and is never raised in passing. */
const cannotMove = (team, by, id, to) =>
  givesRole(team, id) && (!isOwnerInPerson(by) || !isWithin(to, team.custom[id]));
const isOwnerInPerson = (by) => by.rank === "owner" && by.session.confinedTo === undefined;

const mayHoldKey = (by, manages) => covers(by.grants, keyGrants(manages)) && !(manages && by.rank === "user");

const NEEDS = {
  setPlan: "billing:manage",
  createKey: "api_keys:manage",
  revokeKey: "api_keys:manage",
  rotateKey: "api_keys:manage",
  revokeToken: "api_keys:manage",
  createWebhook: "webhooks:manage",
  createRole: "workspace:roles",
  editRole: "workspace:roles",
  deleteRole: "workspace:roles",
};

const WITH_PERMISSION = {
  createRole(team, by, { link, definition }) {
    if (!outranks(by, definition) || !covers(by.grants, definition.grants)) return 403;
    team.custom[`role ${link}`] = definition;
    team.audit.push("role.created");
    return 201;
  },
  editRole(team, by, { customRole: id, definition }) {
    const before = team.custom[id];
    if (!before) return 404;
    if (!outranks(by, before) || !outranks(by, definition)) return 403;
    if (!covers(by.grants, gained(before.grants, definition.grants))) return 403;
    if (before.rank !== definition.rank && cannotMove(team, by, id, definition)) return 409;
    const isSame = covers(before.grants, definition.grants) && covers(definition.grants, before.grants);
    if (isSame && before.rank === definition.rank) return 200;
    team.custom[id] = definition;
    team.audit.push("role.updated");
    if (before.rank !== definition.rank) moveHolders(team, by, id, id);
    revokeUnbacked(team);
    return 200;
  },
  deleteRole(team, by, { customRole: id, role: heir, reassigns }) {
    if (!team.custom[id]) return 404;
    if (!outranks(by, team.custom[id])) return 403;
    if (reassigns) {
      const refusal = heir === id ? 400 : cannotGrant(team, by, heir);
      if (refusal) return refusal;
      if (roleIn(team, heir).rank === "admin" && !by.grants["members:write"]) return 403;
      if (cannotMove(team, by, id, roleIn(team, heir))) return 409;
      moveHolders(team, by, id, heir);
      moveGivenRole(team, id, heir);
      revokeUnbacked(team);
    } else if (
      givesRole(team, id) ||
      [...Object.values(team.roles), ...pending(team).map(({ role }) => role)].includes(id)
    )
      return 409;
    delete team.custom[id];
    team.audit.push("role.deleted");
    return 200;
  },
  setPlan: (team, _, { plan }) => (plan !== team.plan && seatsUsed(team) > SEATS[plan] ? 409 : setPlan(team, plan)),
  createKey(team, by, { link, manages }) {
    if (!mayHoldKey(by, manages)) return 403;
    team.keys.push({
      id: link,
      manages,
      creator: by.person,
      live: true,
      secrets: [{ id: link, shownTo: by.person, live: true }],
    });
    team.audit.push("api_key.created");
    return 201;
  },
  revokeKey(team, _, { key: id, withKeys }) {
    const key = team.keys.find((each) => each.id === id && each.live);
    if (!key) return 404;
    if (withKeys) revokeInvitations(team, (invitation) => invitation.key === id);
    revokeKey(team, key);
    return 200;
  },
  rotateKey(team, by, { key: id, link, withGrace }) {
    const key = team.keys.find((each) => each.id === id && each.live);
    if (!key) return 404;
    if (!mayHoldKey(by, key.manages)) return 403;
    for (const secret of key.secrets) secret.live &&= withGrace;
    key.secrets.push({ id: link, shownTo: by.person, live: true });
    team.audit.push("api_key.rotated");
    return 200;
  },
  revokeToken(team, _, { token: id }) {
    if (!team.tokens.some((each) => each.id === id)) return 404;
    endTokens(team, (each) => each.id === id);
    return 200;
  },
  createWebhook(team, by) {
    team.webhooks.push({ setBy: by.person, on: true });
    team.audit.push("webhook.created");
    return 201;
  },
};

const FOR_THE_OWNER = {
  ...SECURITY,
  transfer(team, by, { person }, model) {
    if (team.unconfirmed[person] && person !== by.person) return 409;
    return person === by.person ? 400 : handOver(model, team, person);
  },
  deleteWorkspace: (team, _by, { flag: purges }, model) => deleteWorkspace(model, team, purges, noSecurity()),
};

function useLink(teams, { type, actor, usedLink }) {
  const team = teams.find((each) => pending(each).some(({ link }) => link === usedLink));
  if (!team) return 410;
  const invitation = pending(team).find(({ link }) => link === usedLink);
  if (type === "accept") {
    if (invitation.person !== actor.person) return 403;
    const refusal = refusesInvitation(team, invitation);
    if (refusal) return refusal;
    if (Object.keys(team.roles).length >= SEATS[team.plan]) return 402;
    enter(team, actor.person, invitation.role, chooserOf(invitation));
  }
  invitation.status = type === "accept" ? "accepted" : "declined";
  team.audit.push(`invitation.${invitation.status}`);
  return 200;
}

function suspend(model, operation) {
  if (!model.suspended.includes(operation.person)) model.suspended.push(operation.person);
  shutOut(model, ({ person }) => person === operation.person);
  for (const team of withDeleted(model)) {
    cleanUp(team, operation.person, operation);
    revokeSentBy(team, operation.person);
  }
  return 200;
}

function playToken({ teams }, operation) {
  const { type, actor } = operation;
  const team = teams[operation.team];
  const token = teams.flatMap(({ tokens }) => tokens).find(({ id }) => id === actor.token);
  if (!token) return 401;
  if (!team.tokens.includes(token) || exclusion(team, token)) return 403;
  if (type === "read") return 200;
  const by = { token, role: roleIn(team, team.roles[token.person]), grants: tokenGrants(team, token) };
  return MANAGING[type] && by.grants["members:write"] ? MANAGING[type](team, by, operation) : 403;
}

function play(model, operation) {
  const { type, actor } = operation;
  const { teams, suspended } = model;
  const team = teams[operation.team];
  if (type === "suspend") return suspend(model, operation);
  if (type === "restore") {
    model.suspended = suspended.filter((person) => person !== operation.person);
    return 200;
  }
  if (BY_THE_BACKEND[type]) return BY_THE_BACKEND[type](team, operation, model);
  if (BY_THE_DIRECTORY[type] && team.kept && hasDirectory(team.kept)) team.kept.missedDirectory = true;
  if (BY_THE_DIRECTORY[type]) return hasDirectory(team) ? BY_THE_DIRECTORY[type](team, operation, model) : 401;
  if (SIGNING_IN[type]) return SIGNING_IN[type](model, operation);
  if (type === "ssoSignIn") return GETTING_IN.ssoSignIn(team, operation, model);
  const session = sessionOf(model, actor);
  const isAnonymous = ["decline", "forcePlan", "expire"].includes(type);
  if (!isAnonymous && actor.token !== undefined) return playToken(model, operation);
  if (!isAnonymous && (suspended.includes(actor.person) || !session)) return 401;
  const isForTheAccount = OF_AN_ACCOUNT[type] || ["join", "accept", "restoreWorkspace"].includes(type);
  // A workspace's provider opens nothing of the account but the way out.
  if (isForTheAccount && session.confinedTo !== undefined && type !== "signOut") return 403;
  if (OF_AN_ACCOUNT[type]) return OF_AN_ACCOUNT[type](model, session, operation);
  if (type === "restoreWorkspace") return restoreWorkspace(model, team, session);
  const isPurge = type === "deleteWorkspace" && operation.flag && actor.secret === undefined;
  if (isPurge && team.kept && session.confinedTo === undefined) return purgeDeleted(team, session);
  if (type === "join") return GETTING_IN.join(team, actor.person);
  if (type === "accept" || type === "decline") return useLink(teams, operation);
  if (type === "forcePlan") return team.deleted ? 404 : setPlan(team, operation.plan);
  if (type === "expire") {
    for (const invitation of pending(team)) if (invitation.id === operation.invitation) invitation.status = "expired";
    return 200;
  }

  const isUsed = ({ id }) => id === actor.secret;
  const key = teams.flatMap(({ keys }) => keys).find((each) => liveSecrets(each).some(isUsed));
  if (actor.secret !== undefined && !key) return 401;
  if (key ? !team.keys.includes(key) : !team.roles[actor.person]) return 403;
  if (!key && (session.confinedTo ?? operation.team) !== operation.team) return 403;
  const leaving = !key && type === "remove" && operation.person === actor.person;
  if (leaving && team.roles[actor.person] === "owner") return 409;
  const onlyLeaves = leaving && !operation.withKeys && !operation.withIntegrations;
  if (!key && !onlyLeaves && exclusion(team, session)) return 403;
  const by = key
    ? { key, secret: key.secrets.find(isUsed), grants: key.manages ? { "members:write": 2 } : {} }
    : { person: actor.person, session, ...roleIn(team, team.roles[actor.person]) };
  if (type === "read") return 200;
  if (type === "makeToken") return key ? 403 : makeToken(team, session, operation);
  if (type === "openApp") return openApp(model, team, session, operation.link);
  if (FOR_THE_OWNER[type]) return isOwnerInPerson(by) ? FOR_THE_OWNER[type](team, by, operation, model) : 403;
  if (NEEDS[type]) return by.grants[NEEDS[type]] ? WITH_PERMISSION[type](team, by, operation) : 403;
  return leaving || by.grants["members:write"] ? MANAGING[type](team, by, operation) : 403;
}

/** Applies an operation, and gives the status that Rolecall must answer with. */
export function apply(model, operation) {
  const status = play(model, operation);
  for (const team of model.teams) team.suspended = model.suspended;
  endStaleSessions(model);
  return status;
}

/** What can be compared with the database. */
export function visible(model) {
  const teams = model.teams.map(({ plan, roles, custom, invitations, keys, webhooks, audit, ...security }) => ({
    requiresMfa: security.requiresMfa,
    requiresSso: security.requiresSso,
    joinRole: security.joinRole,
    mappings: security.mappings,
    records: Object.entries(security.records).map(
      ([person, { active, groups }]) => `${person} ${active} ${groups.toSorted()}`,
    ),
    isKept: security.kept !== undefined,
    plan,
    roles,
    custom,
    invitations: invitations.map(({ person, role, status }) => `${person} ${role} ${status}`).sort(),
    keys: keys.filter(({ live }) => live).length,
    tokens: security.tokens.length,
    webhooksOn: webhooks.filter(({ on }) => on).length,
    audit: audit.toSorted(),
  }));
  return { teams, sessions: Object.keys(model.sessions).map(Number), ways: Object.keys(model.ways).map(Number) };
}
