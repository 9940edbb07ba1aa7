import { Progress, Skeleton } from "@radix-ui/themes";
import { type UseQueryResult, useQuery } from "@tanstack/react-query";
import type { ReactNode } from "react";
import type { Billing } from "../../client/index.ts";
import { PLANS } from "../../contract/plans.ts";
import { plural } from "../lib/format.ts";
import { useWorkspace } from "../lib/workspace.ts";
import { Titled } from "../ui/cells.tsx";
import { Problem } from "../ui/feedback.tsx";

export function useBilling(pollMs: number | false = false): UseQueryResult<Billing> {
  const { workspace, api } = useWorkspace();
  return useQuery({ queryKey: [workspace.id, "billing"], queryFn: () => api.billing.get(), refetchInterval: pollMs });
}

function Usage({ plan, seats: { limit, used } }: Billing): ReactNode {
  const name = `${PLANS[plan].name} plan`;
  if (limit === null) return <Titled title={`${plural(used, "seat")} used`} detail={`${name}, with no seat limit`} />;
  const detail =
    used > limit ? `${name}. Over its limit, so nobody new can join` : `${name}. Pending invitations count`;
  return (
    <>
      <Titled title={`${used} of ${plural(limit, "seat")} used`} detail={detail} />
      <Progress
        aria-label="Seats used"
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
  if (error && !data) return <Problem error={error} />;
  return (
    <div className="panel seats" aria-busy={!data}>
      {data ? <Usage {...data} /> : <Skeleton width="40%" height="16px" />}
      {action}
    </div>
  );
}
