import type { ReactNode } from "react";
import { usePlans } from "../billing/plans.ts";
import { newcomers, seatsWith, useBilling } from "../billing/seats.tsx";
import { formatList } from "../lib/format.ts";
import { t } from "../lib/i18n.ts";
import { roleName } from "../lib/labels.ts";
import { useAuthOptions } from "../lib/session.ts";
import { useWorkspace } from "../lib/workspace.ts";
import { grantable } from "../members/role-choice.tsx";
import { useRoles } from "../roles/use-roles.ts";
import { Copyable } from "../ui/secret.tsx";
import type { Option } from "../ui/select.tsx";

/** Something to paste somewhere else. */
export function ToPaste({ label, text }: { label: string; text: string }): ReactNode {
  return (
    <fieldset className="field">
      <legend>{label}</legend>
      <Copyable text={text} />
    </fieldset>
  );
}

/** Why the plan allows no new set-up, if it has none of these features. */
export function usePlanObstacle(...features: string[]): string | undefined {
  const { workspace, access } = useWorkspace();
  const offering = usePlans().data?.filter((each) => features.some((feature) => each.features.includes(feature)));
  const isByDeal = features.some((feature) => access.features?.includes(feature));
  if (!offering || isByDeal || offering.some(({ id }) => id === workspace.plan)) return undefined;
  return offering[0]
    ? t("This needs the {plans} plan.", {
        plans: formatList(
          offering.map(({ name }) => t(name)),
          "disjunction",
        ),
      })
    : t("No plan includes this.");
}

export function useRoleOptions(): Option[] {
  return grantable(useRoles().data).map(({ id, name }) => [id, roleName(id, name)]);
}

export function nameIn(options: Option[], roleId: string): string {
  return options.find(([id]) => id === roleId)?.[1] ?? roleId;
}

/** Why nobody can join by a domain with this role, or else with any. */
export function useJoinObstacle(roleId?: string | null): string | undefined {
  const { workspace } = useWorkspace();
  const billing = useBilling().data;
  const roles = useRoles().data;
  const options = useAuthOptions();
  if (workspace.require_sso) return t("Single sign-on is required, so only the provider lets people in.");
  if (options?.mail_configured === false && options.providers.length === 0)
    return t("This service sends no mail, so nobody can verify their address.");
  if (!billing || billing.seats.limit === null) return undefined;
  const gain = roleId ? newcomers(roles, [roleId]) : { people: 1, guests: 1 };
  const isFull = seatsWith(billing, gain) > Math.max(billing.seats.limit, billing.seats.used);
  return isFull ? t("There is no free seat.") : undefined;
}
