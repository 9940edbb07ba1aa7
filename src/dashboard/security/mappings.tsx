import { IconButton, TextField } from "@radix-ui/themes";
import { useQuery } from "@tanstack/react-query";
import { ArrowUp, Plus, X } from "lucide-react";
import { type ReactNode, useRef, useState } from "react";
import type { RoleMappings } from "../../client/index.ts";
import { t } from "../lib/i18n.ts";
import { useWorkspace } from "../lib/workspace.ts";
import { ActionSection } from "../ui/action-section.tsx";
import { QuietButton } from "../ui/buttons.tsx";
import { Facts } from "../ui/cells.tsx";
import { FormDialog } from "../ui/dialog.tsx";
import { useAgreement } from "../ui/effects.tsx";
import { Loaded, Note } from "../ui/feedback.tsx";
import { SelectInput } from "../ui/fields.tsx";
import type { Values } from "../ui/form.tsx";
import { type Option, Select } from "../ui/select.tsx";
import { nameIn, usePlanObstacle, useRoleOptions } from "./parts.tsx";

/** A role that the configuration has dropped stays in the list, or saving would silently give another. */
function including(options: Option[], roleId: string | null): Option[] {
  return roleId === null || options.some(([id]) => id === roleId) ? options : [[roleId, roleId], ...options];
}

function MappingsDialog({ saved }: { saved: RoleMappings }): ReactNode {
  const { api } = useWorkspace();
  const roles = useRoleOptions();
  const [rows, setRows] = useState(saved.mappings.map((mapping, key) => ({ ...mapping, key })));
  const nextKey = useRef(rows.length);
  const agreement = useAgreement();
  const groups = rows.map(({ group }) => group.trim());
  const repeated = [...new Set(groups.filter((group, place) => group && groups.indexOf(group) < place))];

  async function save(values: Values): Promise<string | undefined> {
    const mappings = rows.map(({ key }) => ({
      group: values.text(`group-${key}`),
      role_id: values.text(`role-${key}`),
    }));
    const input = { mappings, default_role_id: values.optional("default_role_id"), version: saved.version };
    if (!(await agreement.isAgreed(api.dryRuns.setRoleMappings, input))) return undefined;
    await api.roleMappings.set(input);
    return t("Saved.");
  }

  const description = t(
    "Write each group as the provider sends it: its name in Okta, its object ID in Entra. The first that matches wins.",
  );
  return (
    <FormDialog
      title={t("Groups and roles")}
      description={description}
      submit={agreement.label}
      isWide
      isIncomplete={repeated.length > 0}
      onSubmit={save}
    >
      {rows.map((row, place) => (
        <div key={row.key} className="mapping">
          <TextField.Root
            name={`group-${row.key}`}
            aria-label={t("Group {number}", { number: place + 1 })}
            placeholder={t("Group")}
            value={row.group}
            onChange={({ target }) => setRows(rows.with(place, { ...row, group: target.value }))}
            maxLength={255}
            required
          />
          <Select
            name={`role-${row.key}`}
            aria-label={t("Role {number}", { number: place + 1 })}
            options={including(roles, row.role_id)}
            defaultValue={row.role_id}
          />
          <IconButton
            type="button"
            variant="soft"
            color="gray"
            aria-label={t("Move group {number} up", { number: place + 1 })}
            disabled={place === 0}
            onClick={() => setRows(rows.toSpliced(place, 1).toSpliced(place - 1, 0, row))}
          >
            <ArrowUp />
          </IconButton>
          <IconButton
            type="button"
            variant="soft"
            color="gray"
            aria-label={t("Remove group {number}", { number: place + 1 })}
            onClick={() => setRows(rows.toSpliced(place, 1))}
          >
            <X />
          </IconButton>
        </div>
      ))}
      {repeated.length > 0 && (
        <Note tone="warning">
          {t("{groups} can have only one role, since the first line that matches wins. Remove the other.", {
            groups: repeated.map((name) => t("“{name}”", { name })).join(", "),
          })}
        </Note>
      )}
      <div>
        <QuietButton onClick={() => setRows([...rows, { group: "", role_id: "user", key: nextKey.current++ }])}>
          <Plus /> {t("Add a group")}
        </QuietButton>
      </div>
      <SelectInput
        name="default_role_id"
        label={t("Everyone else")}
        options={[
          ["", rows.length > 0 ? t("The usual role") : t("Keeps the role that they have")],
          ...including(roles, saved.default_role_id),
        ]}
        defaultValue={
          saved.default_role_id === "user" && saved.mappings.length > 0 ? "" : (saved.default_role_id ?? "")
        }
        hint={rows.length > 0 && t("The usual role is User. This lowers an admin who is in none of these groups.")}
      />
      {agreement.list}
    </FormDialog>
  );
}

export function Mappings(): ReactNode {
  const { workspace, api } = useWorkspace();
  const roles = useRoleOptions();
  const obstacle = usePlanObstacle("sso", "scim");
  const query = useQuery({ queryKey: [workspace.id, "mappings"], queryFn: () => api.roleMappings.get() });
  return (
    <Loaded query={query}>
      {({ mappings, default_role_id: otherwise, version }) => (
        <ActionSection
          title={t("Groups and roles")}
          description={t("Give the people in your provider’s groups a role. The owner’s never changes.")}
          button={t("Edit groups")}
          dialog={<MappingsDialog saved={{ mappings, default_role_id: otherwise, version }} />}
          reason={otherwise ? undefined : obstacle}
        >
          {otherwise && (
            <Facts
              facts={[...mappings, { group: t("Everyone else"), role_id: otherwise }].map(({ group, role_id: id }) => [
                group,
                nameIn(roles, id),
              ])}
            />
          )}
        </ActionSection>
      )}
    </Loaded>
  );
}
