import { Button, Text } from "@radix-ui/themes";
import { useMutation } from "@tanstack/react-query";
import { Check } from "lucide-react";
import type { ReactNode } from "react";
import type { Billing, Permissions, Plan } from "../../client/index.ts";
import type { Headcount } from "../../contract/plans.ts";
import { product, useHost } from "../lib/host.ts";
import { t } from "../lib/i18n.ts";
import { refresh } from "../lib/queries.ts";
import { useWorkspace } from "../lib/workspace.ts";
import { useDialog } from "../ui/dialog-host.tsx";
import { Loaded, Note, Problem } from "../ui/feedback.tsx";
import { toast } from "../ui/toast.tsx";
import { Downgrade, lossesOf } from "./downgrade.tsx";
import { allowanceLabel, featureLabel, usePlans } from "./plans.ts";
import { seatsPhrase, usePrices } from "./prices.tsx";
import { NOBODY, seatsWith, useBilling } from "./seats.tsx";

interface PlanPickerProps {
  /** Who must fit on top of those who are there. */
  needed?: Headcount;
  /** Only the plans that have it are offered. */
  feature?: string;
  onChanged?(): Promise<unknown>;
}

/** Why a plan cannot be picked, if it cannot. */
function obstacle(plan: Plan, billing: Billing, needed: Headcount): string | undefined {
  if (plan.id === billing.plan) return t("Current plan");
  if (plan.seats !== null && plan.seats < seatsWith(billing, needed, plan)) return t("Too few seats");
  const { stripe } = billing;
  // With a subscription, every change, cancelling too, is made in the portal.
  if (stripe && !stripe.subscribed_plan && !stripe.plans_for_sale.includes(plan.id)) return t("Not sold online");
  return undefined;
}

function roomOf(plan: Plan, { stripe }: Billing): string {
  const { seats: count, per_seat: isPerSeat, guests = 0 } = plan;
  const fixed = count === null ? t("Unlimited seats") : t("{count, plural, one {# seat} other {# seats}}", { count });
  const seats = isPerSeat && stripe ? seatsPhrase(plan) : fixed;
  if (guests === 0 || (count === null && !isPerSeat)) return seats;
  if (guests === null) return t("{seats}, and unlimited guests", { seats });
  return t("{seats}, and {guests, plural, one {# guest} other {# guests}}", { seats, guests });
}

function whomToAsk(): string {
  const email = product.support_email;
  return email
    ? t("Plans are set by whoever runs this service. Contact {email} to change yours.", { email })
    : t("Plans are set by whoever runs this service. Contact them to change yours.");
}

function cannotChange({ role }: Permissions): string {
  return role === "user" ? t("Only the owner and admins can change the plan.") : t("Your role cannot change the plan.");
}

function Plans({ billing, needed = NOBODY, feature, onChanged }: PlanPickerProps & { billing: Billing }): ReactNode {
  const { api, access, whyNot } = useWorkspace();
  const host = useHost();
  const plans = usePlans();
  const { open } = useDialog();
  const prices = usePrices(billing, needed);
  const change = useMutation({
    async mutationFn(plan: Plan): Promise<void> {
      const { id, name } = plan;
      if (billing.stripe) {
        const back = { return_url: host.returnUrl?.() };
        const { url } = await (billing.stripe.subscribed_plan
          ? api.stripe.portal(back)
          : api.stripe.checkout({ ...prices.orderOf(plan), ...back }));
        return host.leaveFor(url);
      }
      await api.billing.setPlan({ plan: id });
      await refresh();
      toast(t("You are now on the {plan} plan.", { plan: t(name) }));
      await onChanged?.();
    },
  });
  const barred = billing.mode === "backoffice" ? whomToAsk() : whyNot("billing:manage") && cannotChange(access);

  /** Stripe has a confirmation of its own, and whoever came from a refusal has asked for more. */
  function choose(plan: Plan): void {
    const current = plans.data?.find(({ id }) => id === billing.plan);
    if (current && !billing.stripe && !onChanged && lossesOf(current, plan).length > 0)
      open(<Downgrade from={current} to={plan} />);
    else change.mutate(plan);
  }

  const isShown = ({ id, features }: Plan): boolean => !feature || id === billing.plan || features.includes(feature);

  function card(plan: Plan): ReactNode {
    const changesSeats = prices.hasPaidSeats(plan) && !barred;
    const state = changesSeats ? undefined : obstacle(plan, billing, needed);
    const [price, trial] = [prices.priceOf(plan), prices.trialOf(plan)];
    const isCurrent = plan.id === billing.plan;
    return (
      <div key={plan.id} className="panel plan" aria-current={isCurrent || undefined}>
        <Text as="p" size="3" weight="medium">
          {t(plan.name)}
        </Text>
        <div>
          {price && (
            <Text as="p" size="2" weight="medium">
              {price}
            </Text>
          )}
          {trial && (
            <Text as="p" size="2">
              {trial}
            </Text>
          )}
        </div>
        <Text as="p" size="2" color="gray">
          {roomOf(plan, billing)}
        </Text>
        <ul className="plan-features">
          {plan.allowances
            ?.filter(({ allowed }) => allowed !== 0)
            .map((each) => (
              <li key={each.limit}>
                <Check aria-hidden /> {allowanceLabel(each)}
              </li>
            ))}
          {[...new Set(plan.features)].map((each) => (
            <li key={each}>
              <Check aria-hidden /> {featureLabel(each, plan)}
            </li>
          ))}
        </ul>
        {state && (isCurrent || !barred) && <span className="plan-state">{state}</span>}
        {!state && !barred && (
          <Button
            aria-label={changesSeats ? undefined : t("Choose {plan}", { plan: t(plan.name) })}
            disabled={change.isPending || prices.isLoading}
            loading={change.isPending && change.variables.id === plan.id}
            onClick={() => choose(plan)}
          >
            {changesSeats ? t("Change seats") : t("Choose")}
          </Button>
        )}
      </div>
    );
  }

  return (
    <div className="form">
      {prices.choice}
      <Loaded query={plans}>{(all) => <div className="plans">{all.filter(isShown).map(card)}</div>}</Loaded>
      {barred && <Note>{barred}</Note>}
      <Problem error={change.error} />
    </div>
  );
}

export function PlanPicker(props: PlanPickerProps): ReactNode {
  const query = useBilling();
  if (!useWorkspace().can("members:read"))
    return <Note>{t("Your role cannot see the plan. Ask the owner to change it.")}</Note>;
  return <Loaded query={query}>{(billing) => <Plans billing={billing} {...props} />}</Loaded>;
}
