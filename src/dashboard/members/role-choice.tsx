import type { ReactNode } from "react";
import type { RoleDetails } from "../../client/index.ts";
import { t } from "../lib/i18n.ts";
import { roleName } from "../lib/labels.ts";
import { descriptionOf, GUEST_SUMMARY, leastFirst, useRoles } from "../roles/use-roles.ts";
import { Titled } from "../ui/cells.tsx";
import { Loaded, Note } from "../ui/feedback.tsx";
import { SelectInput } from "../ui/fields.tsx";
import { RadioCard } from "../ui/radio-card.tsx";
import type { Option } from "../ui/select.tsx";

/** More cards than this would push a dialog's buttons off the screen. */
const MAX_CARDS = 5;

function summaryOf(role: RoleDetails): string {
  const { permissions, rank, guest } = role;
  const description = descriptionOf(role);
  if (guest) return description ? t("Guest. {description}", { description }) : t(GUEST_SUMMARY);
  return (
    description ??
    t(
      "{count, plural, one {# permission} other {# permissions}}, at {rank, select, owner {owner} admin {admin} other {user}} rank.",
      { count: permissions.length, rank },
    )
  );
}

/** The roles that this person may give. */
export function grantable(roles: RoleDetails[] | undefined): RoleDetails[] {
  return leastFirst(roles ?? []).filter((role) => role.can_grant);
}

interface RoleChoiceProps {
  roleId: string | undefined;
  onChange(roleId: string): void;
}

function Choices({ roles, roleId, onChange }: RoleChoiceProps & { roles: RoleDetails[] }): ReactNode {
  if (roles.length === 0)
    return <Note tone="warning">{t("Every role holds more than you do, so you can give none.")}</Note>;
  if (roles.length > MAX_CARDS) {
    const chosen = roles.find(({ id }) => id === roleId);
    const options = roles.map(
      ({ id, name, guest }): Option => [
        id,
        guest ? t("{role} (guest)", { role: roleName(id, name) }) : roleName(id, name),
      ],
    );
    return (
      <SelectInput
        name="role_id"
        label={t("Role")}
        hint={chosen && summaryOf(chosen)}
        options={chosen ? options : [["", t("Choose a role")], ...options]}
        value={chosen?.id ?? ""}
        onChange={({ target }) => onChange(target.value)}
      />
    );
  }
  return (
    <fieldset className="field">
      <legend>{t("Role")}</legend>
      {roles.map((role) => (
        <RadioCard
          key={role.id}
          name="role"
          value={role.id}
          checked={roleId === role.id}
          onChange={() => onChange(role.id)}
        >
          <Titled title={roleName(role.id, role.name)} detail={summaryOf(role)} />
        </RadioCard>
      ))}
    </fieldset>
  );
}

export function RoleChoice(props: RoleChoiceProps): ReactNode {
  return <Loaded query={useRoles()}>{(roles) => <Choices roles={grantable(roles)} {...props} />}</Loaded>;
}
