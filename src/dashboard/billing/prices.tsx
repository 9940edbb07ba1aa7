// What Checkout would sell: by the month or the year, by the seat, and with a trial.

import { SegmentedControl } from "@radix-ui/themes";
import { useQuery } from "@tanstack/react-query";
import { type ReactNode, useState } from "react";
import type { Billing, Plan } from "../../client/index.ts";
import type { CheckoutRequest, Price } from "../../contract/api/stripe.ts";
import type { Headcount } from "../../contract/plans.ts";
import { formatNumber } from "../lib/format.ts";
import { t } from "../lib/i18n.ts";
import { useWorkspace } from "../lib/workspace.ts";
import { seatsWith } from "./seats.tsx";

// Stripe's own units, which for some currencies are not those of `Intl`.
const NO_DECIMALS = /^(bif|clp|djf|gnf|jpy|kmf|krw|mga|pyg|rwf|vnd|vuv|xaf|xof|xpf)$/;
const THREE_DECIMALS = /^(bhd|jod|kwd|omr|tnd)$/;

function describe({ amount, currency, interval }: Price, plan: Plan): string {
  // Stripe's docs give UGX both ways. Checkout shows the amount.
  if (amount === null || currency === "ugx") return interval === "year" ? t("Billed yearly") : t("Billed monthly");
  const unit = NO_DECIMALS.test(currency) ? 1 : THREE_DECIMALS.test(currency) ? 1000 : 100;
  const price = formatNumber(amount / unit, { style: "currency", currency, trailingZeroDisplay: "stripIfInteger" });
  if (interval === "year")
    return plan.per_seat ? t("{price} a year per seat", { price }) : t("{price} a year", { price });
  return plan.per_seat ? t("{price} a month per seat", { price }) : t("{price} a month", { price });
}

interface Prices {
  /** Monthly or yearly, if there is that choice. */
  choice: ReactNode;
  isLoading: boolean;
  priceOf(plan: Plan): string | null;
  trialOf(plan: Plan): string | undefined;
  /** Whether its seats are what the subscription pays for. */
  hasPaidSeats(plan: Plan): boolean;
  orderOf(plan: Plan): CheckoutRequest;
}

/** `needed` is who must fit on top of those who are there. */
export function usePrices(billing: Billing, needed: Headcount): Prices {
  const { stripe, plan: current } = billing;
  const { workspace, api, can } = useWorkspace();
  const [interval, choose] = useState<Price["interval"]>("month");
  const isBuying = stripe !== undefined && !stripe.subscribed_plan;
  const { data, isLoading } = useQuery({
    queryKey: [workspace.id, "prices"],
    queryFn: () => api.stripe.prices(),
    enabled: isBuying && stripe.has_price_choice && can("billing:manage"),
    staleTime: 60_000,
  });
  const prices = (isBuying && data?.prices) || [];

  /** A plan that is sold only the other way shows that price. */
  function chosenPrice({ id }: Plan): Price | undefined {
    const own = prices.filter(({ plan }) => plan === id);
    return own.find((price) => price.interval === interval) ?? own[0];
  }

  return {
    isLoading,
    choice: new Set(prices.map((price) => price.interval)).size > 1 && (
      <div>
        <SegmentedControl.Root
          aria-label={t("How often you pay")}
          value={interval}
          onValueChange={(value) => choose(value === "year" ? "year" : "month")}
        >
          <SegmentedControl.Item value="month">{t("Monthly")}</SegmentedControl.Item>
          <SegmentedControl.Item value="year">{t("Yearly")}</SegmentedControl.Item>
        </SegmentedControl.Root>
      </div>
    ),
    priceOf(plan) {
      const price = chosenPrice(plan);
      return price ? describe(price, plan) : plan.price && t(plan.price);
    },
    trialOf: ({ id, trial_days: days }) =>
      days && isBuying && !stripe.had_trial && id !== current && stripe.plans_for_sale.includes(id)
        ? t("{days, number}-day free trial", { days })
        : undefined,
    hasPaidSeats: ({ id, per_seat }) => Boolean(per_seat) && id === current && id === stripe?.subscribed_plan,
    orderOf: (plan) => ({
      plan: plan.id,
      interval: chosenPrice(plan)?.interval,
      seats: plan.per_seat && (needed.people > 0 || needed.guests < 0) ? seatsWith(billing, needed, plan) : undefined,
    }),
  };
}

export function seatsPhrase({ seats }: Plan): string {
  return seats === null ? t("As many seats as you buy") : t("The seats you buy, up to {seats, number}", { seats });
}
