import type { ReactNode } from "react";
import type { Plan } from "../../client/index.ts";
import { includedGuests } from "../../contract/plans.ts";
import { sentences } from "../lib/format.ts";
import { t } from "../lib/i18n.ts";
import { useWorkspace } from "../lib/workspace.ts";
import { FormDialog } from "../ui/dialog.tsx";
import { useEffects } from "../ui/effects.tsx";
import { allowanceSentence, featureLabel } from "./plans.ts";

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
    hasFewerSeats && t("It has {count, plural, one {# seat} other {# seats}}.", { count: to.seats }),
    hasFewerGuests &&
      (guests
        ? t("Each guest past the first {guests, number} takes a seat.", { guests })
        : t("Each guest takes a seat.")),
    lower.length > 0 && sentences(t("Its limits are lower, and nothing is deleted."), ...lower.map(allowanceSentence)),
    features.length > 0 &&
      t("It lacks: {features}. Roles, single sign-on and SCIM that are already set up go on working.", {
        features: features.join(", "),
      }),
  ].filter((loss) => loss !== false);
}

export function Downgrade({ from, to }: { from: Plan; to: Plan }): ReactNode {
  const { api } = useWorkspace();
  const effects = useEffects(api.dryRuns.setPlan, { plan: to.id });
  return (
    <FormDialog
      title={t("Change to {plan}?", { plan: t(to.name) })}
      description={sentences(...lossesOf(from, to))}
      submit={t("Change plan")}
      effects={effects}
      onSubmit={() =>
        api.billing.setPlan({ plan: to.id }).then(() => t("You are now on the {plan} plan.", { plan: t(to.name) }))
      }
    />
  );
}
