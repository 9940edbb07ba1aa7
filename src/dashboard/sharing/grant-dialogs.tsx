import { type ReactNode, useState } from "react";
import type { Grant, GroupMember, Shareable } from "../../client/index.ts";
import { formatDate } from "../lib/format.ts";
import { t } from "../lib/i18n.ts";
import { expiryOf, expiryOptions } from "../lib/lifetimes.ts";
import { useWorkspace } from "../lib/workspace.ts";
import { FormDialog } from "../ui/dialog.tsx";
import { Note } from "../ui/feedback.tsx";
import { SelectInput } from "../ui/fields.tsx";
import type { Values } from "../ui/form.tsx";
import type { Option } from "../ui/select.tsx";
import { SubjectChoice } from "./choices.tsx";
import { idOf, nameOf, partsOf, type ResourceType, typeFor } from "./names.tsx";

function useSummary(): (role: ResourceType["roles"][number]) => string {
  const { catalogue } = useWorkspace().access;
  return ({ description, permissions, shares }) => {
    const held = catalogue
      .filter(({ permission }) => permissions.includes(permission))
      .map((each) => t(each.description));
    return description ? t(description) : [...held, ...(shares ? [t("Share it with others")] : [])].join(" · ");
  };
}

/** Nobody gives a role for longer than they hold it, which is until `limit`. */
function endsOffered(saved: string | null | undefined, limit: string | null | undefined): Option[] {
  if (!limit) return expiryOptions(saved);
  const isInTime = ([choice]: Option): boolean => {
    const end = choice === "keep" ? saved : expiryOf(choice, Date.now());
    return typeof end === "string" && end < limit;
  };
  return [...expiryOptions(saved).filter(isInTime), ["limit", t("With yours, on {date}", { date: formatDate(limit) })]];
}

/** Adds a grant, or with `grant` changes that one. */
export function GrantDialog({ place, grant }: { place: Shareable; grant?: Grant }): ReactNode {
  const { access, api } = useWorkspace();
  const summaryOf = useSummary();
  const roles =
    typeFor(access, place.resource)?.roles.filter(({ id }) => place.grantable.some(({ role }) => role === id)) ?? [];
  const [who, setWho] = useState<GroupMember | undefined>(grant);
  const [roleId, setRoleId] = useState(grant?.role ?? roles[0]?.id);
  const role = roles.find(({ id }) => id === roleId);
  const options = roles.map(({ id, name }): Option => [id, t(name)]);
  const limit = place.grantable.find((each) => each.role === roleId)?.until;
  const name = place.name ?? idOf(place.resource);

  async function save(values: Values): Promise<string | undefined> {
    if (!who || !role) return undefined;
    const choice = values.text("expires_at");
    const expiry = choice === "limit" ? limit : expiryOf(choice, Date.now());
    const expiresAt = expiry === undefined ? grant?.expires_at : expiry;
    await api.grants.set({ ...partsOf(place.resource), subject: who.subject, role: role.id, expires_at: expiresAt });
    return t("{name} now has the role {role}.", { name: nameOf(access, who), role: t(role.name) });
  }

  return (
    <FormDialog
      title={grant ? t("Change access for {name}", { name: nameOf(access, grant) }) : t("Share {name}", { name })}
      description={t(
        "The role holds on {name} and on everything inside it. It replaces any that they were given here before.",
        { name },
      )}
      submit={grant ? t("Save") : t("Share")}
      isIncomplete={!who || !role}
      onSubmit={save}
    >
      {!grant && <SubjectChoice legend={t("With")} chosen={who} onChange={setWho} />}
      {roles.length === 0 && (
        <Note tone="warning">{t("Every role holds more than you do here, so you can give none.")}</Note>
      )}
      <div className="field-pair">
        <SelectInput
          name="role"
          label={t("Role")}
          hint={role && summaryOf(role)}
          options={role ? options : [["", t("Choose a role")], ...options]}
          value={role?.id ?? ""}
          onChange={({ target }) => setRoleId(target.value)}
        />
        <SelectInput name="expires_at" label={t("Expires")} options={endsOffered(grant?.expires_at, limit)} />
      </div>
    </FormDialog>
  );
}

export function RemoveGrant({ grant }: { grant: Grant }): ReactNode {
  const { access, api } = useWorkspace();
  const { resource, subject } = grant;
  const isOwn = subject === `user:${access.principal.id}`;
  const description = t(
    "The role {role} on {resource} ends at once. What a role, a group or another grant gives stays.",
    { role: grant.role_name ? t(grant.role_name) : grant.role, resource: grant.resource_name ?? idOf(resource) },
  );
  return (
    <FormDialog
      title={isOwn ? t("Remove your own access?") : t("Remove access for {name}?", { name: nameOf(access, grant) })}
      description={description}
      submit={t("Remove access")}
      isDestructive
      onSubmit={() => api.grants.remove({ ...partsOf(resource), subject }).then(() => t("Access removed."))}
    />
  );
}
