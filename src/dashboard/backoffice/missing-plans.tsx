import type { ReactNode } from "react";
import { Link } from "wouter";
import { t } from "../lib/i18n.ts";
import { Facts } from "../ui/cells.tsx";
import { Section } from "../ui/page.tsx";

export function MissingPlans({ counts }: { counts: Record<string, number> }): ReactNode {
  const facts = Object.entries(counts).map(([plan, count]): [string, ReactNode] => [
    plan,
    <Link key={plan} href={`/backoffice/workspaces?${new URLSearchParams({ plan })}`}>
      {t("{count, plural, one {# workspace} other {# workspaces}}", { count })}
    </Link>,
  ]);
  if (facts.length === 0) return null;
  return (
    <Section
      title={t("Plans that are no longer configured")}
      description={t("These workspaces have no free seat and no features until their plan is changed.")}
    >
      <Facts facts={facts} />
    </Section>
  );
}
