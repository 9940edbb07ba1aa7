import { Text } from "@radix-ui/themes";
import { keepPreviousData, useQuery } from "@tanstack/react-query";
import { type ReactNode, useState } from "react";
import type { Member } from "../../client/index.ts";
import { PlanBoundDialog } from "../billing/upgrade.tsx";
import { t } from "../lib/i18n.ts";
import { roleName } from "../lib/labels.ts";
import { useWorkspace } from "../lib/workspace.ts";
import { addressOf } from "../members/address.ts";
import { roleOf, useRoles } from "../roles/use-roles.ts";
import { Titled } from "../ui/cells.tsx";
import { useEffects } from "../ui/effects.tsx";
import { Loaded } from "../ui/feedback.tsx";
import { SearchBox } from "../ui/filters.tsx";
import { RadioCard } from "../ui/radio-card.tsx";

const OFFERED = 4;

export function Transfer(): ReactNode {
  const { workspace, access, api } = useWorkspace();
  const [q, setQ] = useState("");
  const roles = useRoles().data;
  const [heir, setHeir] = useState<Member>();
  const found = useQuery({
    queryKey: [workspace.id, "heirs", q],
    async queryFn() {
      // One more, as the owner may be among them.
      const [page, owner] = await Promise.all([
        api.members.list({ q, limit: OFFERED + 1 }),
        api.members.list({ q, role: "owner" }),
      ]);
      return { data: page.data, more: page.meta.total - owner.meta.total - OFFERED };
    },
    placeholderData: keepPreviousData,
  });
  const effects = useEffects(api.dryRuns.transfer, heir && { workspace_id: workspace.id, user_id: heir.user_id }, [
    "stays",
  ]);

  function obstacle({ suspended, mfa_enabled, has_passkey, confirmed }: Member): string | undefined {
    if (suspended) return t("Suspended");
    if (!confirmed) return t("Must first sign in and choose to stay");
    return workspace.require_mfa && !mfa_enabled && !has_passkey ? t("Must turn on two-factor first") : undefined;
  }

  function detailOf(member: Member): string {
    const role = roleOf(roles, member);
    return [addressOf(member), role && roleName(role.id, role.name), obstacle(member)].filter(Boolean).join(" · ");
  }

  function choices(members: Member[]): ReactNode {
    const others = members.filter(({ user_id: id }) => id !== access.principal.id).slice(0, OFFERED);
    // Whoever is picked stays in sight, whatever is searched for next.
    if (heir && !others.some(({ user_id: id }) => id === heir.user_id)) others.unshift(heir);
    if (others.length === 0)
      return <Text color="gray">{q ? t("Nobody matches.") : t("Nobody else has joined yet.")}</Text>;
    return others.map((member) => (
      <RadioCard
        key={member.user_id}
        name="heir"
        value={member.user_id}
        checked={heir?.user_id === member.user_id}
        disabled={obstacle(member) !== undefined}
        onChange={() => setHeir(member)}
      >
        <Titled avatar={member.name} title={member.name} detail={detailOf(member)} />
      </RadioCard>
    ));
  }

  async function transfer(): Promise<string> {
    await api.workspaces.transfer({ workspace_id: workspace.id, user_id: heir?.user_id ?? "" });
    return t("{name} now owns {workspace}.", { name: heir?.name, workspace: workspace.name });
  }

  return (
    <PlanBoundDialog
      guests={heir?.guest ? 1 : 0}
      title={t("Transfer ownership")}
      description={t(
        "You become an admin, unless your directory’s groups give you another role. Only the new owner can give it back.",
      )}
      submit={t("Transfer ownership")}
      isDestructive
      isIncomplete={!heir}
      effects={effects}
      confirmWith={workspace.name}
      onSubmit={transfer}
    >
      <fieldset className="field">
        <legend>{t("New owner")}</legend>
        <SearchBox label={t("Search members")} onSearch={setQ} />
        <Loaded query={found}>{({ data }) => choices(data)}</Loaded>
        {found.data && found.data.more > 0 && (
          <Text color="gray" size="2">
            {t("And {more, number} more. Search to find them.", { more: found.data.more })}
          </Text>
        )}
      </fieldset>
    </PlanBoundDialog>
  );
}
