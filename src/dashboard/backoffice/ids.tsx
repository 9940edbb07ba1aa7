import type { ReactNode } from "react";
import { t } from "../lib/i18n.ts";
import { Facts, Verbatim } from "../ui/cells.tsx";
import { Section } from "../ui/page.tsx";

/** What the product's own code knows an account or a workspace by. */
export function Ids({
  of: { id, external_id: externalId },
}: {
  of: { id: string; external_id: string | null };
}): ReactNode {
  return (
    <Facts
      facts={[
        [t("ID"), <code key="id">{id}</code>],
        [t("External ID"), externalId === null ? "–" : <code key="external">{externalId}</code>],
      ]}
    />
  );
}

export function Metadata({ of: { metadata } }: { of: { metadata: object } }): ReactNode {
  if (Object.keys(metadata).length === 0) return null;
  return (
    <Section title={t("Metadata")} description={t("Set by your backend. No customer sees it.")}>
      <Verbatim value={metadata} />
    </Section>
  );
}
