import { type ReactNode, useState } from "react";
import { useLocation } from "wouter";
import type { Group, GroupMember } from "../../client/index.ts";
import { msg, t } from "../lib/i18n.ts";
import { useWorkspace } from "../lib/workspace.ts";
import { SubjectChoice } from "../sharing/choices.tsx";
import { FormDialog } from "../ui/dialog.tsx";
import { useEffects } from "../ui/effects.tsx";
import { Input } from "../ui/fields.tsx";
import type { Values } from "../ui/form.tsx";
import { RowMenu } from "../ui/row-menu.tsx";

export const DIRECTORY_DECIDES = msg("This group comes from the directory. Change it there.");

export function GroupDialog({ group }: { group?: Group }): ReactNode {
  const { api, href } = useWorkspace();
  const [, navigate] = useLocation();

  async function save(values: Values): Promise<string> {
    const name = values.text("name");
    if (group) return api.groups.update({ id: group.id, name }).then(() => t("Group renamed."));
    navigate(href(`groups/${(await api.groups.create({ name })).id}`));
    return t("Group created.");
  }

  return (
    <FormDialog
      title={group ? t("Rename group") : t("New group")}
      description={t("Whatever is shared with a group reaches everyone in it.")}
      submit={group ? t("Save") : t("Create group")}
      onSubmit={save}
    >
      <Input
        name="name"
        label={t("Name")}
        placeholder={t("Finance")}
        defaultValue={group?.name}
        maxLength={200}
        required
      />
    </FormDialog>
  );
}

interface MenuProps {
  group: Group;
  /** Where to go once it is deleted, from its own page. */
  exit?: string;
}

function DeleteGroup({ group: { id, name }, exit }: MenuProps): ReactNode {
  const { api } = useWorkspace();
  const effects = useEffects(api.dryRuns.deleteGroup, { id });
  return (
    <FormDialog
      title={t("Delete {name}?", { name })}
      description={t(
        "Its people stay members, and at once lose whatever they reached through it. This cannot be undone.",
      )}
      submit={t("Delete group")}
      isDestructive
      effects={effects}
      exit={exit}
      onSubmit={() => api.groups.delete({ id }).then(() => t("Group deleted."))}
    />
  );
}

export function GroupMenu({ group, exit }: MenuProps): ReactNode {
  if (!useWorkspace().can("workspace:access")) return null;
  const items = [
    { label: t("Rename"), dialog: <GroupDialog group={group} /> },
    { label: t("Delete"), dialog: <DeleteGroup group={group} exit={exit} />, isDestructive: true },
  ];
  return (
    <RowMenu
      subject={group.name}
      items={items}
      reason={group.managed_by_directory ? t(DIRECTORY_DECIDES) : undefined}
    />
  );
}

export function AddToGroup({ group }: { group: Group }): ReactNode {
  const { api } = useWorkspace();
  const [who, setWho] = useState<GroupMember>();
  return (
    <FormDialog
      title={t("Add to {group}", { group: group.name })}
      description={t("They get all that is shared with this group, and with any that it is in.")}
      submit={t("Add")}
      isIncomplete={!who}
      onSubmit={() =>
        api.groups
          .addMember({ id: group.id, subject: who?.subject ?? "" })
          .then(() => t("{name} was added.", { name: who?.name }))
      }
    >
      <SubjectChoice legend={t("Person or group")} chosen={who} except={`group:${group.id}`} onChange={setWho} />
    </FormDialog>
  );
}

export function RemoveFromGroup({ group, who: { subject, name } }: { group: Group; who: GroupMember }): ReactNode {
  const { api } = useWorkspace();
  return (
    <FormDialog
      title={t("Remove {name} from {group}?", { name, group: group.name })}
      description={t("They at once lose whatever they reached through it.")}
      submit={t("Remove")}
      isDestructive
      onSubmit={() => api.groups.removeMember({ id: group.id, subject }).then(() => t("{name} was removed.", { name }))}
    />
  );
}
