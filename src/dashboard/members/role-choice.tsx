import { Radio } from "@radix-ui/themes";
import type { ReactNode } from "react";
import type { GrantableRole } from "../../contract/permissions.ts";
import { capitalize } from "../lib/format.ts";
import { useWorkspace } from "../lib/workspace.ts";
import { Titled } from "../ui/cells.tsx";

const SUMMARIES: Record<GrantableRole, string> = {
  admin: "Also manages people, keys, credentials and the plan.",
  user: "Sees and runs the team’s work, and edits their own.",
};

export function RoleChoice({ role, onChange }: { role: string; onChange(role: GrantableRole): void }): ReactNode {
  const { access } = useWorkspace();
  return (
    <fieldset className="field">
      <legend>Role</legend>
      {access.grantable_roles.toReversed().map((value) => (
        <label key={value} className="choice" htmlFor={`role-${value}`}>
          <Radio
            id={`role-${value}`}
            name="role"
            value={value}
            checked={role === value}
            onChange={() => onChange(value)}
          />
          <Titled title={capitalize(value)} detail={SUMMARIES[value]} />
        </label>
      ))}
    </fieldset>
  );
}
