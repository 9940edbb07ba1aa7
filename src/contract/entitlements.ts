// What a workspace may use: the features and limits of its plan, and what the operator's deal puts on top.
import type { Config, LimitDefinition } from "./config.ts";
import { BUILT_IN_FEATURES, findPlan, type PlanDefinition } from "./plans.ts";
import { isOn } from "./switches.ts";

/** By limit. Null is unlimited. */
export type Amounts = Record<string, number | null>;

/** The most that a limit can allow, and so the most that one request can use. */
export const MAX_AMOUNT = 1e15;

/** An id such as `constructor` must not find what every object has. */
function own<Value>(record: Record<string, Value> | null | undefined, id: string): Value | undefined {
  return record && Object.hasOwn(record, id) ? record[id] : undefined;
}

/** Each feature, with its name. One that only a plan lists is called what is written there. */
export function featureNames({ features = {}, plans }: Config): Map<string, string> {
  return new Map([
    ...plans.flatMap((plan) => plan.features.map((id): [string, string] => [id, id])),
    ...BUILT_IN_FEATURES,
    ...Object.entries(features).map(([id, { name }]): [string, string] => [id, name]),
  ]);
}

/** A plan that is no longer offered has none. */
export function featuresOf(config: Config, plan: string, byDeal: readonly string[] | null): string[] {
  const included = findPlan(config, plan)?.features ?? [];
  if (!byDeal || !isOn(config, "entitlements")) return included;
  const known = featureNames(config);
  return [...new Set([...included, ...byDeal.filter((id) => known.has(id))])];
}

export function findLimit({ limits }: Config, id: string): LimitDefinition | undefined {
  return own(limits, id);
}

/** Undefined if the deal leaves the limit to the plan. */
export function amountByDeal(deal: Amounts | null, limit: string): number | null | undefined {
  return own(deal, limit);
}

/** Null is unlimited. A plan that is no longer offered allows nothing. */
export function allowanceOf(config: Config, plan: string, deal: Amounts | null, limit: string): number | null {
  const [agreed, offered] = [amountByDeal(deal, limit), findPlan(config, plan)];
  if (agreed !== undefined) return agreed;
  return offered ? (own(offered.limits, limit) ?? null) : 0;
}

/** A misspelt limit would leave the real one unlimited. */
export function undeclaredLimits(config: Config): string[] {
  return config.plans.flatMap(({ limits = {} }, n) =>
    Object.keys(limits)
      .filter((id) => !findLimit(config, id))
      .map((id) => `plans.${n}.limits.${id}: is not declared under limits`),
  );
}

export function adviseUpgrade(plans: readonly PlanDefinition[], otherwise: string): string {
  return plans.length > 0 ? `Upgrade to ${plans.map(({ name }) => name).join(" or ")}.` : otherwise;
}

/** For a workspace that has none of these features, which `what` names: the plans that have one. */
export function upgradeFor(config: Config, features: string[], what: string): { plans: string[]; message: string } {
  const plans = config.plans.filter((plan) => features.some((feature) => plan.features.includes(feature)));
  return {
    plans: plans.map(({ id }) => id),
    message: `This workspace's plan does not include ${what}. ${adviseUpgrade(plans, "No plan does.")}`,
  };
}
