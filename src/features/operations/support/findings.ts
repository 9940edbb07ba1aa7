// A decision in plain words, with a line for each thing that it rests on.
import type { AskedMember } from "../../../access/callers/members.ts";
import { decide, definitionOf, exclusion } from "../../../access/permissions/roles.ts";
import type { Decision } from "../../../contract/api/access.ts";
import type { Explanation } from "../../../contract/api/support.ts";
import type { Config } from "../../../contract/config.ts";
import { featureNames } from "../../../contract/entitlements.ts";
import { EVERYONE_SUBJECT, typeOf, WORKSPACE } from "../../../contract/resources.ts";
import type { RoleTable } from "../../../contract/role-table.ts";
import { writtenDate } from "../../../platform/time.ts";
import type { Facts, GrantNames } from "./facts.ts";

type Finding = Explanation["findings"][number];
type Line = [Finding["outcome"], string] | undefined;

interface Case {
  roles: RoleTable;
  config: Config;
  who: AskedMember;
  question: { permission: string; feature?: string | undefined; owner_id?: string | null | undefined };
  /** The decision, had nothing kept them out and no feature been asked for. */
  onceIn: Decision;
  facts: Facts;
  names: GrantNames | undefined;
}

/** The member with none of the obstacles to getting in, so that each can be put to the real rule by itself. */
export function unhindered(who: AskedMember): AskedMember {
  return { ...who, isSuspended: false, requiresSso: false, lacksRequiredMfa: false };
}

function sso({ who, facts }: Case): Line {
  if (!facts.requiresSso) return undefined;
  const lead = "The workspace requires single sign-on";
  const isBound = exclusion({ ...unhindered(who), requiresSso: true }) !== undefined;
  if (!isBound) return ["passes", `${lead}, but not of ${who.role === "owner" ? "its owner" : "guests"}.`];
  if (who.requiresSso) return ["refuses", `${lead}, and they have not signed in through its provider.`];
  return ["passes", `${lead}, and they have used its provider. If they sign in another way, they are refused.`];
}

function mfa({ who, facts }: Case): Line {
  if (!facts.requiresMfa) return undefined;
  const lead = "The workspace requires two-factor sign-in";
  if (who.lacksRequiredMfa) return ["refuses", `${lead}, and they have not set it up.`];
  return ["passes", `${lead}, and they have a second factor. If they sign in without it, they are refused.`];
}

function role({ roles, who, question, onceIn, facts }: Case): Line {
  const { permission, owner_id: ownerId } = question;
  const isOwn = who.role !== "owner" && facts.roleName !== null;
  const theirRole = isOwn ? facts.roleName : (roles.fixed.get(onceIn.role_id ?? "")?.name ?? onceIn.role_id);
  const verdict = decide(roles, unhindered(who), permission, ownerId);
  if (verdict.allowed) return ["passes", `Their role, ${theirRole}, holds ${permission}.`];
  const outcome = onceIn.allowed ? "note" : "refuses";
  const definition = definitionOf(roles, who);
  if (!definition) return [outcome, `Their role, ${theirRole}, no longer exists as it was given, and holds nothing.`];
  if (definition.isGuest) return [outcome, `Their role, ${theirRole}, is a guest's, and holds nothing by itself.`];
  if (verdict.reason === "not_resource_owner")
    return [outcome, `Their role, ${theirRole}, holds ${permission} only for what they created.`];
  return [outcome, `Their role, ${theirRole}, does not hold ${permission}.`];
}

function grants({ roles, onceIn: { via, reason }, names }: Case): Line {
  if (reason === "resource_not_found") return ["refuses", "The workspace has no such resource, so nobody reaches it."];
  const nameOf = (type: string, id: string): string => roles.resourceTypes.get(type)?.roles.get(id)?.name ?? id;
  if (via?.type === "none" && via.roles.length > 0) {
    const ways = via.roles.map(({ type, role }) => `${nameOf(type, role)} on the ${type}`);
    return ["refuses", `No grant gives it to them. It comes with ${ways.join(", or ")}.`];
  }
  if (via?.type !== "grant" || !names) return undefined;
  const type = typeOf(via.resource);
  const place = type === WORKSPACE ? "The workspace" : (names.resource ?? via.resource);
  const group = names.groups.at(-1);
  const whom = via.subject === EVERYONE_SUBJECT ? "everyone" : group ? `the group ${group}` : "them";
  const until = via.expires_at ? `, until ${writtenDate(Date.parse(via.expires_at))}` : "";
  const through = group ? ` They are in ${names.groups.join(", which is in ")}.` : "";
  return ["passes", `${place} is shared with ${whom} as ${nameOf(type, via.role)}${until}.${through}`];
}

function directory({ who, facts }: Case): Line {
  if (who.role === null) return facts.isDeactivated ? ["note", "The directory has deactivated them."] : undefined;
  if (!facts.isManaged) return undefined;
  const lead = "The directory lists them";
  if (facts.hasCeiling)
    return ["note", `${lead}, but they were removed before. Its groups are limited until their role is set by hand.`];
  if (!facts.isSurelyListed)
    return ["note", `${lead}, but its groups give them nothing until they prove their address.`];
  return [
    "note",
    facts.isRoleFromDirectory ? `${lead}, and its groups decide their role.` : `${lead}. Their role is set by hand.`,
  ];
}

function plan({ config, question: { feature }, onceIn }: Case): Line {
  if (feature === undefined) return undefined;
  const planName = config.plans.find(({ id }) => id === onceIn.plan)?.name ?? onceIn.plan;
  const featureName = featureNames(config).get(feature) ?? feature;
  return onceIn.features?.includes(feature)
    ? ["passes", `The workspace, on the ${planName} plan, has ${featureName}.`]
    : ["refuses", `The workspace is on the ${planName} plan, which does not include ${featureName}.`];
}

export function findingsOf(given: Case): Finding[] {
  const { who } = given;
  const lines: Partial<Record<Finding["about"], Line>> =
    who.role === null
      ? { membership: ["refuses", "They are not a member of this workspace."], directory: directory(given) }
      : {
          suspension: who.isSuspended ? ["refuses", "Their account is suspended."] : undefined,
          sso: sso(given),
          mfa: mfa(given),
          role: role(given),
          grants: grants(given),
          directory: directory(given),
          plan: plan(given),
        };
  return Object.entries(lines).flatMap(([about, line]) =>
    line ? [{ about: about as Finding["about"], outcome: line[0], text: line[1] }] : [],
  );
}
