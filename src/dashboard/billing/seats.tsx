import { Progress, Skeleton } from "@radix-ui/themes";
import { type UseQueryResult, useQuery } from "@tanstack/react-query";
import type { ReactNode } from "react";
import type { Billing, Plan, RoleDetails } from "../../client/index.ts";
import { type Headcount, seatsTaken } from "../../contract/plans.ts";
import { t } from "../lib/i18n.ts";
import { useWorkspace } from "../lib/workspace.ts";
import { Titled } from "../ui/cells.tsx";
import { Problem } from "../ui/feedback.tsx";
import { caption, planName, usePlans } from "./plans.ts";

/** Stays without data for a member who may not read it. */
export function useBilling(pollMs: number | false = false): UseQueryResult<Billing> {
  const { workspace, api, can } = useWorkspace();
  return useQuery({
    queryKey: [workspace.id, "billing"],
    queryFn: () => api.billing.get(),
    refetchInterval: pollMs,
    enabled: can("members:read"),
  });
}

export const NOBODY: Headcount = { people: 0, guests: 0 };

/** What people with these roles add. */
export function newcomers(roles: RoleDetails[] | undefined, roleIds: (string | null | undefined)[]): Headcount {
  const guests = roleIds.filter((id) => roles?.some((role) => role.id === id && role.guest));
  return { people: roleIds.length, guests: guests.length };
}

/** The seats that would be in use with `gain`, on `plan` or else the present one. */
export function seatsWith({ seats, guests }: Billing, gain: Headcount, plan?: Plan): number {
  const { used, included } = guests ?? { used: 0, included: 0 };
  const people = seats.used + Math.min(used, included ?? used);
  return seatsTaken(plan ?? { guests: included }, { people: people + gain.people, guests: used + gain.guests });
}

function guestsIn({ guests }: Billing): string {
  if (!guests?.used) return "";
  const seated = Math.max(0, guests.used - (guests.included ?? guests.used));
  return t(
    "{guests, plural, one {# guest} other {# guests}}, taking {seats, plural, =0 {no seat} one {# seat} other {# seats}}.",
    { guests: guests.used, seats: seated },
  );
}

function Usage({ billing, plans }: { billing: Billing; plans: Plan[] | undefined }): ReactNode {
  const { limit, used } = billing.seats;
  const plan = planName(plans, billing.plan);
  const taken = t("{count, plural, one {# seat} other {# seats}} used", { count: used });
  // Every plan that is offered has a seat.
  if (limit === 0) {
    const detail = t("The {plan} plan is no longer offered. Nobody new can join until the plan is changed", { plan });
    return <Titled title={taken} detail={detail} />;
  }
  if (limit === null)
    return (
      <Titled title={taken} detail={caption(t("{plan} plan, with no seat limit.", { plan }), guestsIn(billing))} />
    );
  const detail =
    used > limit
      ? t("{plan} plan. Over its limit, so nobody new can join.", { plan })
      : t("{plan} plan. Pending invitations count.", { plan });
  return (
    <>
      <Titled
        title={t("{used, number} of {limit, plural, one {# seat} other {# seats}} used", { used, limit })}
        detail={caption(detail, guestsIn(billing))}
      />
      <Progress
        aria-label={t("Seats used")}
        variant="surface"
        value={Math.min(used, limit)}
        max={limit}
        color={used > limit ? "red" : undefined}
      />
    </>
  );
}

export function SeatMeter({ action }: { action?: ReactNode }): ReactNode {
  const { data, error } = useBilling();
  const plans = usePlans();
  const isReady = data && !plans.isPending;
  if (!useWorkspace().can("members:read")) return null;
  if (error && !data) return <Problem error={error} />;
  return (
    <div className="panel seats" aria-busy={!isReady}>
      {isReady ? <Usage billing={data} plans={plans.data} /> : <Skeleton width="40%" height="16px" />}
      {action}
    </div>
  );
}
