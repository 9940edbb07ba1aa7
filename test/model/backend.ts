// What a service key does to a workspace. It has no rank, but seats and the one owner hold.

import { admit, followDirectory, isKeptOut, isRoleFromDirectory, setRoleByHand } from "./admission.ts";
import { roleIn } from "./rights.ts";
import { canShowTwoFactors, shutOut } from "./sign-ins.ts";
import { cleanUp, ownerOf, removeMember } from "./team.ts";

export function handOver(model, team, person) {
  if (!team.roles[person]) return 404;
  if (model.suspended.includes(person)) return 409;
  if (team.requiresMfa && !canShowTwoFactors(model.ways, person)) return 409;
  const owner = ownerOf(team);
  Object.assign(team.roles, { [owner]: "admin", [person]: "owner" });
  team.audit.push("ownership.transferred");
  followDirectory(team, owner);
  delete team.linked[person];
  // The old owner may control the provider.
  shutOut(model, (each) => each.person === person && model.teams[each.confinedTo] === team);
  return 200;
}

export const BY_THE_BACKEND = {
  putMember(team, operation) {
    const { person, role } = operation;
    if (team.deleted) return 404;
    if (!roleIn(team, role)) return 400;
    if (team.roles[person] === "owner") return 409;
    if (!team.roles[person]) {
      if (isKeptOut(team, person)) return 409;
      return admit(team, person, role, {}) ? 200 : 402;
    }
    if (isRoleFromDirectory(team, person) && team.roles[person] !== role) return 409;
    cleanUp(team, person, operation);
    setRoleByHand(team, person, role, {});
    return 200;
  },
  dropMember(team, operation) {
    const { person } = operation;
    // A program takes the 404 of a deleted workspace to mean that they are gone, so they do go.
    if (team.kept) BY_THE_BACKEND.dropMember(team.kept, operation);
    if (!team.roles[person]) return 404;
    if (team.roles[person] === "owner") return 409;
    cleanUp(team, person, operation);
    removeMember(team, person);
    return 200;
  },
  handOver: (team, { person }, model) => (team.roles[person] === "owner" ? 409 : handOver(model, team, person)),
};
