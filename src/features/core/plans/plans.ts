import type { Plan } from "../../../contract/api/billing.ts";
import { allowanceOf, featureNames } from "../../../contract/entitlements.ts";
import { findPlan, type PlanDefinition } from "../../../contract/plans.ts";
import { isOn } from "../../../contract/switches.ts";
import { invalid } from "../../../platform/http/errors.ts";
import type { Settings } from "../../../platform/settings.ts";

/** The plan that a request's `plan` field names. */
export function chosenPlan({ config }: Settings, id: string): PlanDefinition {
  const plan = findPlan(config, id);
  if (!plan) throw invalid("plan", `must be one of ${config.plans.map((offered) => offered.id).join(", ")}`);
  return plan;
}

/** What a plan's card needs in order to speak in the product's words. */
export function wordsOf({ config }: Settings, plan: string): Pick<Plan, "feature_names" | "allowances"> {
  if (!isOn(config, "entitlements")) return {};
  return {
    feature_names: Object.fromEntries(featureNames(config)),
    allowances: Object.entries(config.limits ?? {}).map(([limit, { name, per = null }]) => ({
      limit,
      name,
      per,
      allowed: allowanceOf(config, plan, null, limit),
    })),
  };
}

/** Stripe's prices for each plan that has any, in the order of the plans. */
export function stripePrices({ config, STRIPE_PRICES = [] }: Settings): Map<string, string[]> {
  const pricesOf = (id: string): string[] => STRIPE_PRICES.filter(([plan]) => plan === id).map(([, price]) => price);
  return new Map(config.plans.map(({ id }) => [id, pricesOf(id)] as const).filter(([, prices]) => prices.length > 0));
}
