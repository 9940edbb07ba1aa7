import type { ReactNode } from "react";
import type { Plan } from "../../client/index.ts";
import { includedGuests } from "../../contract/plans.ts";
import { plural } from "../lib/format.ts";
import { t } from "../lib/i18n.ts";
import { useWorkspace } from "../lib/workspace.ts";
import { FormDialog } from "../ui/dialog.tsx";
import { useEffects } from "../ui/effects.tsx";
import { allowanceLabel, featureLabel } from "./plans.ts";

/** What the one plan has and the other lacks, in sentences. */
export function lossesOf(from: Plan, to: Plan): string[] {
  const features = [...new Set(from.features)]
    .filter((feature) => !to.features.includes(feature))
    .map((feature) => featureLabel(feature, to));
  const lower = (to.allowances ?? []).filter(
    ({ allowed }, n) => (allowed ?? Infinity) < (from.allowances?.[n]?.allowed ?? Infinity),
  );
  const hasFewerSeats = to.seats !== null && to.seats < (from.seats ?? Infinity);
  const guests = includedGuests(to);
  const hasFewerGuests = to.seats !== null && guests !== null && guests < (includedGuests(from) ?? Infinity);
  return [
    ...(hasFewerSeats ? [`It has ${plural(to.seats ?? 0, "seat")}.`] : []),
    ...(hasFewerGuests ? [`Each guest ${guests ? `past the first ${guests} ` : ""}takes a seat.`] : []),
    ...(lower.length > 0
      ? [`Its limits are lower, and nothing is deleted. ${lower.map(allowanceLabel).join(". ")}.`]
      : []),
    ...(features.length > 0
      ? [`It lacks: ${features.join(", ")}. Roles, single sign-on and SCIM that are already set up go on working.`]
      : []),
  ];
}

export function Downgrade({ from, to }: { from: Plan; to: Plan }): ReactNode {
  const { api } = useWorkspace();
  const effects = useEffects(api.dryRuns.setPlan, { plan: to.id });
  return (
    <FormDialog
      title={t("Change to {name}?", { name: to.name })}
      description={lossesOf(from, to).join(" ")}
      submit={t("Change plan")}
      isIncomplete={effects.blocks}
      onSubmit={() =>
        api.billing.setPlan({ plan: to.id }).then(() => t("You are now on the {name} plan.", { name: to.name }))
      }
    >
      {effects.list}
    </FormDialog>
  );
}
