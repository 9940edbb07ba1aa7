// A workspace's domain, its provider, and what it requires of a session.

import {
  admit,
  chooserOf,
  enter,
  followDirectory,
  followProvider,
  hasPassedOn,
  isKeptOut,
  mappedRole,
  mappingsMayGive,
  refusesInvitation,
  withinLastRole,
} from "./admission.ts";
import { roleIn } from "./rights.ts";
import { endSessions, openSession, shutOut } from "./sign-ins.ts";
import { accept, invitationFor, isBacked, mayGive, ownerOf, SEATS } from "./team.ts";

/** Everyone else has a verified address at the domain of the workspace that has a provider. */
export const GUEST = 4;

export const givesRole = (team, id) => team.joinRole === id || team.mappings.some(({ role }) => role === id);

export function moveGivenRole(team, from, to) {
  if (team.joinRole === from) team.joinRole = to;
  for (const mapping of team.mappings) if (mapping.role === from) mapping.role = to;
}

function set(team, field, value, action) {
  if (JSON.stringify(team[field]) !== JSON.stringify(value)) team.audit.push(action);
  team[field] = value;
  return 200;
}

/** These are the owner's. */
export const SECURITY = {
  requireMfa(team, by, { flag }) {
    return flag && !by.session.hasTwoFactors ? 403 : set(team, "requiresMfa", flag, "workspace.updated");
  },
  requireSso(team, _, { flag }) {
    if (flag && !team.requiresSso && team.plan !== "enterprise") return 402;
    return flag && !team.hasProvider ? 409 : set(team, "requiresSso", flag, "workspace.updated");
  },
  offerJoining(team, by, { role, flag }) {
    if (flag && !roleIn(team, role)) return 400;
    if (!team.hasProvider) return 404;
    const [joinRole, domain] = flag ? [role, by.person] : [];
    if (joinRole !== team.joinRole || domain !== team.sponsors.domain) team.audit.push("domain.updated");
    team.joinRole = joinRole;
    team.sponsors.domain = domain;
    return 200;
  },
  setMappings(team, by, { role, mappedGroups }) {
    const mappings = mappedGroups.map((group, n) => ({ group, role: n === 0 ? role : "admin" }));
    if (mappings.some((mapping) => !roleIn(team, mapping.role))) return 400;
    const isNew = mappings.length > 0 && team.mappings.length === 0;
    if (isNew && team.plan !== "enterprise") return 402;
    set(team, "mappings", mappings, "role_mappings.updated");
    team.sponsors.mappings = mappings.length > 0 ? by.person : undefined;
    for (const person of Object.keys(team.roles).map(Number)) {
      followDirectory(team, person);
      followProvider(team, person, { isOld: true });
    }
    return 200;
  },
};

const providerOpens = (team, person) =>
  Boolean(team.roles[person]) && mayGive(team, team.sponsors.provider, roleIn(team, team.roles[person]));

/** A provider's session does not wake when its person is brought back, nor last where a former owner's could not open it now. */
export function endStaleSessions(model) {
  endSessions(
    model,
    ({ person, confinedTo, timesPicked }) => timesPicked !== model.teams[confinedTo]?.timesPicked[person],
  );
  shutOut(model, ({ person, confinedTo }) => {
    const team = model.teams[confinedTo];
    return team && team.sponsors.provider !== ownerOf(team) && !providerOpens(team, person);
  });
}

/** Gives the status of a refusal. */
function joinByProvider(team, person, mapped, invitation) {
  if (invitation) {
    const refusal = refusesInvitation(team, invitation);
    if (refusal) return refusal;
    if (!mayGive(team, team.sponsors.provider, roleIn(team, invitation.role))) return 409;
    if (Object.keys(team.roles).length >= SEATS[team.plan]) return 402;
    accept(team, invitation);
    return enter(team, person, invitation.role, chooserOf(invitation));
  }
  if (isKeptOut(team, person, { hasMailbox: team.linked[person] })) return 409;
  if (team.out[person]) return 403;
  // Groups decide afresh, unless someone else answers for this person.
  const role = mapped && !team.ceilings[person] ? mapped : withinLastRole(team, person, mapped ?? "user");
  if (!role) return 403;
  if (!mayGive(team, team.sponsors.provider, roleIn(team, role)) || !mappingsMayGive(team, role)) return 409;
  return admit(team, person, role) ? undefined : 402;
}

export const GETTING_IN = {
  join(team, person) {
    if (!team.joinRole || team.requiresSso || person === GUEST || team.roles[person]) return 404;
    const role = withinLastRole(team, person, team.joinRole);
    if (team.out[person] || !role) return 403;
    if (!mayGive(team, team.sponsors.domain, roleIn(team, team.joinRole))) return 409;
    return admit(team, person, role) ? 200 : 402;
  },
  ssoSignIn(before, { person, groups, link }, model) {
    const team = structuredClone(before);
    if (!team.hasProvider) return 404;
    // The first owner set the provider up, and it opens no later owner's account.
    if (person === GUEST || (team.roles[person] === "owner" && person !== team.sponsors.provider)) return 400;
    const invitation = [invitationFor(team, person)].find((each) => each && isBacked(team, each));
    // The account that was shut out may be a leaver's, so its holder must sign in to it too.
    if (team.out[person] && !team.linked[person] && (invitation || hasPassedOn(team, person))) return 401;
    if (model.suspended.includes(person)) return 403;
    const refusal = !team.roles[person] && joinByProvider(team, person, mappedRole(team, groups), invitation);
    if (refusal) return refusal;
    team.linked[person] = true;
    team.providerGroups[person] = groups;
    delete team.unconfirmed[person];
    followProvider(team, person);
    if (!providerOpens(team, person)) return 409;
    team.audit.push("session.created");
    Object.assign(before, team);
    const timesPicked = team.timesPicked[person];
    return openSession(model, link, { person, confinedTo: model.teams.indexOf(before), timesPicked });
  },
};
