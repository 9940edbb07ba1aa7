import { useQuery } from "@tanstack/react-query";
import type { ReactNode } from "react";
import { ProofDialog } from "../account/confirm-identity.tsx";
import { withProof } from "../account/held-proof.ts";
import { formatMoment } from "../lib/format.ts";
import { t } from "../lib/i18n.ts";
import { product } from "../lib/product.ts";
import { refresh } from "../lib/queries.ts";
import { useWorkspace } from "../lib/workspace.ts";
import { ActionSection } from "../ui/action-section.tsx";
import { TaskButton } from "../ui/buttons.tsx";
import { Note } from "../ui/feedback.tsx";
import { SelectInput } from "../ui/fields.tsx";
import type { Values } from "../ui/form.tsx";
import type { Option } from "../ui/select.tsx";

const lengths = (): Option[] => [
  ["1", t("1 hour")],
  ...[1, 3, 7].map((days): Option => [`${days * 24}`, t("{days, plural, one {# day} other {# days}}", { days })]),
];

const explanation = (): string =>
  t(
    "Let {product}’s support see this workspace as one of its members does. They can change nothing, and each visit is in the audit log with its reason.",
    { product: product.name },
  );

function Allow(): ReactNode {
  const { api } = useWorkspace();
  async function allow(values: Values): Promise<string> {
    const expires_at = new Date(Date.now() + Number(values.text("expires_at")) * 3_600_000).toISOString();
    await withProof(values, ({ code, proof }) => api.support.allow({ expires_at, code, proof }));
    return t("Support is let in.");
  }
  return (
    <ProofDialog title={t("Let support in")} description={explanation()} submit={t("Let support in")} onSubmit={allow}>
      <SelectInput name="expires_at" label={t("For how long")} options={lengths()} defaultValue="24" />
    </ProofDialog>
  );
}

export function SupportAccess(): ReactNode {
  const { workspace, api, whyNot } = useWorkspace();
  const reason = whyNot("workspace:security");
  const queryKey = [workspace.id, "support-access"];
  const until = useQuery({ queryKey, queryFn: () => api.support.get(), enabled: !reason }).data?.expires_at;

  async function end(): Promise<string> {
    await api.support.revoke();
    await refresh();
    return t("Support is kept out.");
  }

  const action = (
    <TaskButton size="1" task={end}>
      {t("End now")}
    </TaskButton>
  );
  return (
    <ActionSection
      title={t("Support access")}
      description={explanation()}
      button={until ? t("Change") : t("Allow")}
      dialog={<Allow />}
      reason={reason}
    >
      {until && <Note action={action}>{t("Support is let in until {time}.", { time: formatMoment(until) })}</Note>}
    </ActionSection>
  );
}
