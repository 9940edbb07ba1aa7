import { type ReactNode, useState } from "react";
import type { Permissions, RoleDetails } from "../../client/index.ts";
import type { GrantableRole } from "../../contract/permissions.ts";
import { PlanBoundDialog } from "../billing/upgrade.tsx";
import { editsOf } from "../lib/edits.ts";
import { type Message, msg, rich, t } from "../lib/i18n.ts";
import { labelOf, roleName } from "../lib/labels.ts";
import { useWorkspace } from "../lib/workspace.ts";
import { useAgreement } from "../ui/effects.tsx";
import { Note } from "../ui/feedback.tsx";
import { Input, LongInput, SelectInput } from "../ui/fields.tsx";
import { mostOf, PermissionPicker } from "./permission-picker.tsx";
import { type Holdings, holdsAllOf, isLess, ranksBelow, reachOf } from "./reach.ts";

interface Draft extends Holdings {
  name: string;
  description: string;
  rank: GrantableRole;
}

const BLANK: Draft = { name: "", description: "", rank: "user", permissions: [], own_only: [] };

const RANK_HINTS: Record<GrantableRole, Message> = {
  user: msg("Admins can change and remove its members."),
  admin: msg("Only the owner can change or remove its members."),
};

function draftOf({ name, description, rank, permissions, own_only }: RoleDetails): Draft {
  return { name, description: description ?? "", rank: rank === "user" ? rank : "admin", permissions, own_only };
}

/** As much of a role as this person can give. */
function copyOf(original: RoleDetails, access: Permissions): Draft {
  const copy: Draft = {
    ...BLANK,
    name: t("Copy of {name}", { name: roleName(original.id, original.name) }),
    permissions: [],
    own_only: [],
  };
  if (original.rank !== "user" && ranksBelow(access).includes("admin")) copy.rank = "admin";
  for (const entry of access.catalogue) {
    const [wanted, held] = [reachOf(original, entry.permission), reachOf(access, entry.permission)];
    const reach = mostOf(entry, isLess(held, wanted) ? held : wanted);
    if (reach !== "none") copy.permissions.push(entry.permission);
    if (reach === "own") copy.own_only.push(entry.permission);
  }
  return copy;
}

/** Edits `role`, or makes a new one: a copy of `original`, or from nothing. */
export function RoleDialog({ role, original }: { role?: RoleDetails; original?: RoleDetails }): ReactNode {
  const { access, api } = useWorkspace();
  const [start] = useState(() => (role ? draftOf(role) : original ? copyOf(original, access) : BLANK));
  const [draft, setDraft] = useState(start);
  const agreement = useAgreement();
  const edit = (change: Partial<Draft>): void => setDraft({ ...draft, ...change });

  async function save(): Promise<string | undefined> {
    const fields = { ...draft, description: draft.description.trim() || null };
    const edits = role && editsOf(role, fields);
    // What its members set up is worth a word only if they are losing something.
    const loses = role && !holdsAllOf(draft, role);
    if (edits && !(await agreement.isAgreed(api.dryRuns.updateRole, edits, loses ? [] : ["stays"]))) return undefined;
    if (edits) await api.roles.update(edits);
    if (!role) await api.roles.create(fields);
    return role ? t("Role saved.") : t("Role created.");
  }

  const description = role?.members
    ? t("Changes apply at once to its {count, plural, one {# member} other {# members}}.", { count: role.members })
    : t("Its members can do what is ticked, and nothing else.");
  return (
    <PlanBoundDialog
      title={role ? t("Edit {name}", { name: role.name }) : t("New role")}
      description={description}
      submit={role ? agreement.label : t("Create role")}
      isWide
      onSubmit={save}
    >
      <div className="field-pair">
        <Input
          name="name"
          label={t("Name")}
          placeholder={t("Reviewer")}
          value={draft.name}
          onChange={({ target }) => edit({ name: target.value })}
          autoFocus
          required
        />
        <SelectInput
          name="rank"
          label={t("Rank")}
          hint={t(RANK_HINTS[draft.rank])}
          options={ranksBelow(access).map((rank) => [rank, labelOf(rank)])}
          value={draft.rank}
          onChange={({ target }) => edit({ rank: target.value === "admin" ? "admin" : "user" })}
        />
      </div>
      <LongInput
        rows={1}
        name="description"
        label={t("Description")}
        placeholder={t("Optional. Shown to whoever picks a role.")}
        value={draft.description}
        onChange={({ target }) => edit({ description: target.value })}
      />
      {original && !holdsAllOf(start, original) && (
        <Note>
          {rich("This copy holds less than {role}: what you cannot give is left out.", {
            role: <bdi>{roleName(original.id, original.name)}</bdi>,
          })}
        </Note>
      )}
      <PermissionPicker picked={draft} saved={role} onChange={edit} />
      {agreement.list}
    </PlanBoundDialog>
  );
}
