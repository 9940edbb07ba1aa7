import { type UseQueryResult, useQuery } from "@tanstack/react-query";
import type { Plan } from "../../client/index.ts";
import { BUILT_IN_FEATURES } from "../../contract/plans.ts";
import { sentences } from "../lib/format.ts";
import { useHost } from "../lib/host.ts";
import { t } from "../lib/i18n.ts";
import { collect } from "../lib/queries.ts";

export function usePlans(): UseQueryResult<Plan[]> {
  const { client } = useHost();
  return useQuery({ queryKey: ["plans"], queryFn: () => collect(client.billing.plans.all()), staleTime: 60_000 });
}

/** A plan that is no longer offered has only its id. */
export function planName(plans: Plan[] | undefined, id: string): string {
  const plan = plans?.find((each) => each.id === id);
  return plan ? t(plan.name) : id;
}

/** Any plan has the names of the product's features. One that has none is shown as it is written. */
export function featureLabel(feature: string, plan?: Plan): string {
  return t(new Map([...BUILT_IN_FEATURES, ...Object.entries(plan?.feature_names ?? {})]).get(feature) ?? feature);
}

/** Sentences as a label has them: with no stop after the last. */
export function caption(...all: Parameters<typeof sentences>): string {
  return sentences(...all).replace(/[.。]$/, "");
}

type Allowance = NonNullable<Plan["allowances"]>[number];

export function allowanceSentence({ name, per, allowed }: Allowance): string {
  const limit = t(name);
  if (allowed === null) return t("{limit}: unlimited.", { limit });
  return per
    ? t("{limit}: {allowed, number} a month.", { limit, allowed })
    : t("{limit}: {allowed, number}.", { limit, allowed });
}

export function allowanceLabel(allowance: Allowance): string {
  return caption(allowanceSentence(allowance));
}
