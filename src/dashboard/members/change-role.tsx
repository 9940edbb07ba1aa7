import { type ReactNode, useState } from "react";
import type { Member } from "../../client/index.ts";
import { PlanBoundDialog } from "../billing/upgrade.tsx";
import { sentences } from "../lib/format.ts";
import { t } from "../lib/i18n.ts";
import { roleName } from "../lib/labels.ts";
import { useWorkspace } from "../lib/workspace.ts";
import { holdsAllOf } from "../roles/reach.ts";
import { roleOf, useRoles } from "../roles/use-roles.ts";
import { useEffects } from "../ui/effects.tsx";
import { Note } from "../ui/feedback.tsx";
import type { Values } from "../ui/form.tsx";
import { fateOf, useMemberFootprint } from "./dialogs.tsx";
import { FootprintChoices, SAID_BY_FOOTPRINT } from "./footprint.tsx";
import { RoleChoice } from "./role-choice.tsx";

export function ChangeRole({ member }: { member: Member }): ReactNode {
  const { access, api } = useWorkspace();
  const roles = useRoles().data;
  const before = roleOf(roles, member);
  const [roleId, setRoleId] = useState<string>();
  const after = roles?.find(({ id }) => id === roleId) ?? before;
  const isChanged = after !== undefined && after !== before;
  const ceilingId = member.role_ceiling_id;
  // Setting the role that they already have replaces the ceiling too.
  const onlyLifts = !isChanged && ceilingId !== null && ceilingId !== access.role_id && after?.can_grant === true;
  const named = (id: string): { role: string; roleName: string } => ({
    role: id,
    roleName: roleName(id, roles?.find((role) => role.id === id)?.name ?? id),
  });

  const footprint = useMemberFootprint(member.user_id);
  const isDemotion =
    isChanged &&
    ((member.role === "admin" && after.rank === "user") || (before !== undefined && !holdsAllOf(after, before)));
  const demotion = isDemotion ? { user_id: member.user_id, role_id: after.id, ...footprint.may } : undefined;
  const effects = useEffects(api.dryRuns.updateMember, demotion, SAID_BY_FOOTPRINT);

  async function save(values: Values): Promise<string> {
    if (!after) return t("Nothing was changed.");
    const left = await api.members.update({
      user_id: member.user_id,
      role_id: after.id,
      ...(isDemotion && footprint.flags(values)),
    });
    const who = { name: member.name, ...named(left.role_id) };
    const done =
      left.role_id === after.id
        ? t("{name} is now {role, select, owner {the owner} admin {an admin} user {a user} other {“{roleName}”}}.", who)
        : t(
            "{name} is now {role, select, owner {the owner} admin {an admin} user {a user} other {“{roleName}”}}, as their groups decide.",
            who,
          );
    return sentences(done, isDemotion && fateOf(left));
  }

  return (
    <PlanBoundDialog
      guests={member.guest ? 1 : 0}
      title={t("Change the role of {name}", { name: member.name })}
      description={t("It applies at once, in every session they have open.")}
      submit={onlyLifts ? t("Lift the limit") : t("Change role")}
      isIncomplete={!(isChanged || onlyLifts) || (isDemotion && !footprint.query.data)}
      effects={effects}
      onSubmit={save}
    >
      {ceilingId !== null && (
        <Note>
          {sentences(
            t(
              "They, or someone who had their address, were removed before. So no group can make them more than {role, select, owner {the owner} admin {an admin} user {a user} other {“{roleName}”}}.",
              named(ceilingId),
            ),
            access.role === "owner"
              ? t("Saving any role here lifts that limit.")
              : t("Saving a role here sets that limit to your own role. Only the owner can lift it altogether."),
            t("If groups decide roles here, theirs may then change it."),
          )}
        </Note>
      )}
      <RoleChoice roleId={after?.id} onChange={setRoleId} />
      {isDemotion && <FootprintChoices form={footprint} stillInvites={after.permissions.includes("members:write")} />}
      {isChanged && !access.manageable_roles.includes(after.rank) && (
        <Note tone="warning">{t("They will have your rank, so only the owner can undo this.")}</Note>
      )}
    </PlanBoundDialog>
  );
}
