import { useQuery } from "@tanstack/react-query";
import { type ReactNode, useState } from "react";
import { useLocation } from "wouter";
import type { Member } from "../../client/index.ts";
import { plural, withArticle } from "../lib/format.ts";
import { useWorkspace } from "../lib/workspace.ts";
import { FormDialog } from "../ui/dialog.tsx";
import { Note, Problem } from "../ui/feedback.tsx";
import { Check } from "../ui/fields.tsx";
import type { Values } from "../ui/form.tsx";
import { RoleChoice } from "./role-choice.tsx";

export const OWNER_STAYS = "Transfer ownership first, in Settings.";

export function ChangeRole({ member }: { member: Member }): ReactNode {
  const { access, api } = useWorkspace();
  const [role, setRole] = useState(member.role);
  const isChanged = role !== member.role;

  async function save(): Promise<string> {
    if (role !== "owner") await api.members.update({ user_id: member.user_id, role });
    return `${member.name} is now ${withArticle(role)}.`;
  }

  return (
    <FormDialog
      title={`Change the role of ${member.name}`}
      description="It applies at once, in every session they have open."
      submit="Change role"
      isIncomplete={!isChanged}
      onSubmit={save}
    >
      <RoleChoice role={role} onChange={setRole} />
      {isChanged && role === "user" && <Note tone="warning">The pending invitations they sent will be revoked.</Note>}
      {isChanged && !access.manageable_roles.includes(role) && (
        <Note tone="warning">They will have your rank, so only the owner can undo this.</Note>
      )}
    </FormDialog>
  );
}

const KEYS_NAMED = 5;

interface RemovalProps {
  userId: string;
  title: string;
  description: string;
  submit: string;
  skipsRefresh?: boolean;
  onRemoved(): string;
}

/** Keys outlive their creator, so whoever removes a person is asked about the keys that person made. */
function Removal({ userId, onRemoved, ...dialog }: RemovalProps): ReactNode {
  const { workspace, api, can } = useWorkspace();
  const keys = useQuery({
    queryKey: [workspace.id, "keys-of", userId],
    queryFn: () => api.apiKeys.list({ created_by_id: userId, limit: KEYS_NAMED }),
    enabled: can("api_keys:manage"),
    gcTime: 0,
  });
  const total = keys.data?.meta.total ?? 0;

  async function remove(values: Values): Promise<string> {
    const removal = await api.members.remove({ user_id: userId, revoke_api_keys: values.checked("revoke") });
    const { length } = removal.api_keys;
    const fate = removal.api_keys_revoked ? "revoked" : "left working";
    return onRemoved() + (length > 0 ? ` ${plural(length, "API key")} ${fate}.` : "");
  }

  return (
    <FormDialog {...dialog} isDestructive isIncomplete={keys.isLoading} onSubmit={remove}>
      <Problem error={keys.error} />
      {total > 0 && (
        <Check name="revoke">
          Also revoke {plural(total, "API key")} made by this account
          <span className="titled-detail">
            Otherwise these keep working: {keys.data?.data.map(({ name }) => name).join(", ")}
            {total > KEYS_NAMED && " and others"}.
          </span>
        </Check>
      )}
    </FormDialog>
  );
}

export function RemoveMember({ member }: { member: Member }): ReactNode {
  return (
    <Removal
      userId={member.user_id}
      title={`Remove ${member.name}?`}
      description="They lose access at once, and the pending invitations they sent are revoked. What they created stays, under their name."
      submit="Remove member"
      onRemoved={() => `${member.name} was removed.`}
    />
  );
}

export const LEAVING = {
  description: "You will need a new invitation to come back. What you created stays, under your name.",
  submit: "Leave workspace",
  skipsRefresh: true,
};

export function Leave(): ReactNode {
  const { workspace, access } = useWorkspace();
  const [, navigate] = useLocation();
  return (
    <Removal
      {...LEAVING}
      userId={access.principal.id}
      title={`Leave ${workspace.name}?`}
      onRemoved={() => {
        navigate("/");
        return `You left ${workspace.name}.`;
      }}
    />
  );
}
