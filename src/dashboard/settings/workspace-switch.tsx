import { Spinner, Switch } from "@radix-ui/themes";
import type { ReactNode } from "react";
import { refresh } from "../lib/queries.ts";
import { useWorkspace } from "../lib/workspace.ts";
import { useTask } from "../ui/buttons.tsx";
import { Section } from "../ui/page.tsx";

interface WorkspaceSwitchProps {
  setting: "require_mfa" | "require_sso" | "sso_exempts_guests";
  title: string;
  /** The switch's own name. The title by default. */
  label?: string;
  description: string;
  /** What to say afterwards. */
  done: { on: string; off: string };
  /** Why the switch is disabled, if it is. */
  reason?: ReactNode;
}

export function WorkspaceSwitch({ setting, title, label, description, done, reason }: WorkspaceSwitchProps): ReactNode {
  const { workspace, api } = useWorkspace();
  const { run, isPending } = useTask();

  async function set(isOn: boolean): Promise<string> {
    await api.workspaces.update({ workspace_id: workspace.id, [setting]: isOn });
    await refresh();
    return isOn ? done.on : done.off;
  }

  const control = (
    <>
      {isPending && <Spinner />}
      <Switch
        aria-label={label ?? title}
        checked={workspace[setting] ?? false}
        disabled={Boolean(reason)}
        onCheckedChange={(isOn) => run(() => set(isOn))}
      />
    </>
  );
  const text = (
    <>
      {description} {reason}
    </>
  );
  return <Section title={title} description={text} actions={control} />;
}
