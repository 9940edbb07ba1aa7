import { ExternalLink } from "lucide-react";
import { type ReactNode, useEffect, useState } from "react";
import { useSearchParams } from "wouter";
import { useKeptDraft } from "../invitations/draft.ts";
import { InviteDialog } from "../invitations/invite-dialog.tsx";
import { formatDate } from "../lib/format.ts";
import { useHost } from "../lib/host.ts";
import { t } from "../lib/i18n.ts";
import { useWorkspace } from "../lib/workspace.ts";
import { QuietButton, TaskButton } from "../ui/buttons.tsx";
import { useDialog } from "../ui/dialog-host.tsx";
import { Note } from "../ui/feedback.tsx";
import { Page, Section } from "../ui/page.tsx";
import { PlanPicker } from "./plan-picker.tsx";
import { planName, usePlans } from "./plans.ts";
import { SeatMeter, useBilling } from "./seats.tsx";
import { OwnUsage } from "./usage.tsx";

const POLL_MS = 1000;
const PATIENCE_MS = 30_000;

/** The browser may be back from Checkout before Stripe's event, which is what changes the plan, has arrived. */
function CheckoutReturn(): ReactNode {
  const [isLate, setLate] = useState(false);
  const plan = useBilling().data?.stripe?.subscribed_plan;
  const plans = usePlans().data;
  useBilling(!plan && !isLate && POLL_MS);
  useEffect(() => {
    const timer = setTimeout(() => setLate(true), PATIENCE_MS);
    return () => clearTimeout(timer);
  }, []);
  const { onNewStanding } = useHost();
  useEffect(() => (plan ? onNewStanding?.() : undefined), [plan, onNewStanding]);
  if (plan)
    return (
      <Note tone="done">{t("Thank you. Your {plan} subscription is active.", { plan: planName(plans, plan) })}</Note>
    );
  if (!isLate) return <Note>{t("Waiting for Stripe to confirm your payment…")}</Note>;
  return <Note tone="warning">{t("Stripe has not confirmed the payment yet. The plan changes when it does.")}</Note>;
}

export function BillingPage(): ReactNode {
  const { api, can } = useWorkspace();
  const host = useHost();
  const draft = useKeptDraft();
  const { open } = useDialog();
  const [search] = useSearchParams();
  const stripe = useBilling().data?.stripe;
  const [hasDraft, setHasDraft] = useState(() => draft.read() !== null);

  function resumeDraft(): void {
    open(<InviteDialog />);
    setHasDraft(false);
  }

  async function openPortal(): Promise<undefined> {
    host.leaveFor((await api.stripe.portal({ return_url: host.returnUrl?.() })).url);
  }

  const description = usePlans().data?.[0]?.feature_names
    ? t("Your plan sets what this workspace can use.")
    : t("Your plan sets how many people this workspace can hold.");
  const portal = stripe?.has_portal && can("billing:manage") && (
    <TaskButton task={openPortal}>
      <ExternalLink /> {t("Invoices and payment")}
    </TaskButton>
  );
  const resume = (
    <QuietButton size="1" onClick={resumeDraft}>
      {t("Continue inviting")}
    </QuietButton>
  );
  return (
    <Page title={t("Billing")} description={description} actions={portal}>
      {stripe && search.get("checkout") === "done" && <CheckoutReturn />}
      {stripe?.trial_ends_at && (
        <Note>{t("Your free trial ends on {date}.", { date: formatDate(stripe.trial_ends_at) })}</Note>
      )}
      {can("members:write") && hasDraft && <Note action={resume}>{t("You have an unsent invitation.")}</Note>}
      <SeatMeter />
      <OwnUsage />
      <Section isBare title={t("Plans")} description={stripe && t("Payment is taken on Stripe.")}>
        <PlanPicker />
      </Section>
    </Page>
  );
}
