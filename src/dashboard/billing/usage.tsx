import { Progress } from "@radix-ui/themes";
import { useQuery } from "@tanstack/react-query";
import type { ReactNode } from "react";
import type { Usage } from "../../client/index.ts";
import { formatDate } from "../lib/format.ts";
import { t } from "../lib/i18n.ts";
import { useWorkspace } from "../lib/workspace.ts";
import { Titled } from "../ui/cells.tsx";
import { Loaded } from "../ui/feedback.tsx";
import { Section } from "../ui/page.tsx";
import { caption, usePlans } from "./plans.ts";

function Meter({ name, used, allowed, resets_at: resetsAt }: Usage): ReactNode {
  const limit = t(name);
  const title =
    allowed === null
      ? t("{limit}: {used, number} used", { limit, used })
      : t("{limit}: {used, number} of {allowed, number} used", { limit, used, allowed });
  const detail = caption(
    allowed === null && t("No limit."),
    allowed !== null && used >= allowed && (used > allowed ? t("Over the limit.") : t("None left.")),
    resetsAt && t("Starts again on {date}.", { date: formatDate(resetsAt) }),
  );
  return (
    <div className="seats">
      <Titled title={title} detail={detail} />
      {allowed !== null && allowed > 0 && (
        <Progress
          aria-label={t("{limit} used", { limit })}
          variant="surface"
          value={Math.min(used, allowed)}
          max={allowed}
          color={used >= allowed ? "red" : used >= allowed * 0.8 ? "amber" : undefined}
        />
      )}
    </div>
  );
}

function Meters({ workspaceId, read }: { workspaceId: string; read(): Promise<Usage[]> }): ReactNode {
  const query = useQuery({ queryKey: [workspaceId, "usage"], queryFn: read });
  return (
    <Section isBare title={t("Usage")}>
      <Loaded query={query}>
        {(meters) => (
          <div className="panel meters">
            {meters.map((meter) => (
              <Meter key={meter.limit} {...meter} />
            ))}
          </div>
        )}
      </Loaded>
    </Section>
  );
}

/** Nothing, unless the product has limits. */
export function UsageMeters(props: Parameters<typeof Meters>[0]): ReactNode {
  return usePlans().data?.[0]?.allowances?.length ? <Meters {...props} /> : null;
}

export function OwnUsage(): ReactNode {
  const { workspace, api } = useWorkspace();
  return <UsageMeters workspaceId={workspace.id} read={() => api.usage.get()} />;
}
