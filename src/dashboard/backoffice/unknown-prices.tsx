import type { ReactNode } from "react";
import { Link } from "wouter";
import { t } from "../lib/i18n.ts";
import { Facts } from "../ui/cells.tsx";
import { Section } from "../ui/page.tsx";

export function UnknownPrices({ paid = [] }: { paid?: { price: string; workspace_id: string }[] }): ReactNode {
  const facts = [...new Set(paid.map(({ price }) => price))].map((price): [string, ReactNode] => [
    price,
    paid
      .filter((each) => each.price === price)
      .map(({ workspace_id: id }) => (
        <div key={id}>
          <Link href={`/backoffice/workspaces/${id}`}>{id}</Link>
        </div>
      )),
  ]);
  if (facts.length === 0) return null;
  return (
    <Section
      title={t("Paid prices that name no plan")}
      description={t("These workspaces keep the plan that they had until you add the price to STRIPE_PRICES.")}
    >
      <Facts facts={facts} />
    </Section>
  );
}
