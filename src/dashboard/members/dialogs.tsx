import type { ReactNode } from "react";
import type { Member, Removal as RemovalResult } from "../../client/index.ts";
import { sentences } from "../lib/format.ts";
import { t } from "../lib/i18n.ts";
import { useWorkspace } from "../lib/workspace.ts";
import { FormDialog } from "../ui/dialog.tsx";
import { useEffects } from "../ui/effects.tsx";
import type { Values } from "../ui/form.tsx";
import { FootprintChoices, type FootprintForm, SAID_BY_FOOTPRINT, useFootprint } from "./footprint.tsx";

export function useMemberFootprint(userId: string): FootprintForm {
  const { api } = useWorkspace();
  return useFootprint(userId, () => api.members.footprint({ user_id: userId }));
}

/** What became of the footprint, to follow a toast's first sentence. */
export function fateOf(left: Omit<RemovalResult, "user_id">): string {
  const keys = { count: left.api_keys.length };
  const integrations = { count: left.webhooks.length + left.credentials.length };
  return sentences(
    keys.count > 0 &&
      (left.api_keys_revoked
        ? t("{count, plural, one {# API key} other {# API keys}} revoked.", keys)
        : t("{count, plural, one {# API key} other {# API keys}} left working.", keys)),
    integrations.count > 0 &&
      (left.integrations_disabled
        ? t("{count, plural, one {# integration} other {# integrations}} turned off.", integrations)
        : t("{count, plural, one {# integration} other {# integrations}} left on.", integrations)),
    left.sponsorships && left.integrations_disabled && t("The ways in that they set up have stopped."),
  );
}

interface RemovalProps {
  userId: string;
  title: string;
  description: string;
  submit: string;
  exit?: string;
  /** What to say afterwards. */
  done: string;
  onRemoved?(): void;
}

function Removal({ userId, done, onRemoved, ...dialog }: RemovalProps): ReactNode {
  const { api } = useWorkspace();
  const footprint = useMemberFootprint(userId);
  const effects = useEffects(api.dryRuns.removeMember, { user_id: userId, ...footprint.may }, SAID_BY_FOOTPRINT);

  async function remove(values: Values): Promise<string> {
    const left = await api.members.remove({ user_id: userId, ...footprint.flags(values) });
    onRemoved?.();
    return sentences(done, fateOf(left));
  }

  return (
    <FormDialog {...dialog} isDestructive isIncomplete={!footprint.query.data} effects={effects} onSubmit={remove}>
      <FootprintChoices form={footprint} />
    </FormDialog>
  );
}

export function RemoveMember({ member, onRemoved }: { member: Member; onRemoved(): void }): ReactNode {
  return (
    <Removal
      userId={member.user_id}
      title={t("Remove {name}?", { name: member.name })}
      description={t("Their own access ends at once. What they created stays, under their name.")}
      submit={t("Remove member")}
      done={t("{name} was removed.", { name: member.name })}
      onRemoved={onRemoved}
    />
  );
}

export function leaving(): Pick<RemovalProps, "description" | "submit" | "exit"> {
  return {
    description: t("You may need a new invitation to come back. What you created stays, under your name."),
    submit: t("Leave workspace"),
    exit: "/",
  };
}

export function Leave(): ReactNode {
  const { workspace, access } = useWorkspace();
  return (
    <Removal
      {...leaving()}
      userId={access.principal.id}
      title={t("Leave {workspace}?", { workspace: workspace.name })}
      done={t("You left {workspace}.", { workspace: workspace.name })}
    />
  );
}
