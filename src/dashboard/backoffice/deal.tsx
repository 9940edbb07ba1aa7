import { useQuery } from "@tanstack/react-query";
import type { ReactNode } from "react";
import type { AdminWorkspace, Deal, Plan } from "../../client/index.ts";
import { allowanceLabel, featureLabel } from "../billing/plans.ts";
import { t } from "../lib/i18n.ts";
import { client } from "../lib/session.ts";
import { QuietButton } from "../ui/buttons.tsx";
import { Facts } from "../ui/cells.tsx";
import { FormDialog } from "../ui/dialog.tsx";
import { useDialog } from "../ui/dialog-host.tsx";
import { Problem } from "../ui/feedback.tsx";
import { Check, Input } from "../ui/fields.tsx";
import type { Values } from "../ui/form.tsx";
import { Section } from "../ui/page.tsx";

interface DealProps {
  workspace: AdminWorkspace;
  /** Any plan has the name of every feature and limit. */
  catalogue: Plan;
}

function EditDeal({ workspace: { id, name }, catalogue, deal }: DealProps & { deal: Deal }): ReactNode {
  const { feature_names: features = {}, allowances = [] } = catalogue;
  const unlimited = t("unlimited");
  const agreed = new Map(Object.entries(deal.limits));

  async function save(values: Values): Promise<string> {
    const typed = allowances.map(({ limit }): [string, string] => [limit, values.text(`limits.${limit}`)]);
    const limits = typed.flatMap(([limit, text]) => (text ? [[limit, text === unlimited ? null : Number(text)]] : []));
    const checked = Object.keys(features).filter((feature) => values.checked(`feature ${feature}`));
    await client.admin.setDeal({ id, features: checked, limits: Object.fromEntries(limits) });
    return t("The deal of {workspace} is saved.", { workspace: name });
  }

  return (
    <FormDialog
      title={t("Deal for {workspace}", { workspace: name })}
      description={t("It stays when the plan changes.")}
      submit={t("Save")}
      onSubmit={save}
    >
      <fieldset className="field">
        <legend>{t("Features besides the plan’s")}</legend>
        {Object.entries(features).map(([feature, label]) => (
          <Check key={feature} name={`feature ${feature}`} defaultChecked={deal.features.includes(feature)}>
            {t(label)}
          </Check>
        ))}
      </fieldset>
      {allowances.map(({ limit, name, per }) => (
        <Input
          key={limit}
          name={`limits.${limit}`}
          label={per ? t("{limit} a month", { limit: t(name) }) : t(name)}
          hint={t("A number, or “{unlimited}”.", { unlimited })}
          placeholder={t("As in the plan")}
          pattern={`\\d{1,15}|${unlimited.replace(/[$()*+.?[\\\]^{|}]/g, "\\$&")}`}
          defaultValue={agreed.has(limit) ? (agreed.get(limit) ?? unlimited) : ""}
        />
      ))}
    </FormDialog>
  );
}

export function DealSection(props: DealProps): ReactNode {
  const { workspace, catalogue } = props;
  const { id } = workspace;
  const { open } = useDialog();
  const { data: deal, error } = useQuery({ queryKey: [id, "deal"], queryFn: () => client.admin.getDeal({ id }) });
  if (!deal) return <Problem error={error} />;
  const limits = Object.entries(deal.limits).flatMap(([limit, allowed]) =>
    (catalogue.allowances ?? []).filter((each) => each.limit === limit).map((each) => ({ ...each, allowed })),
  );
  const facts: [string, string][] = [
    [t("Features"), deal.features.map((feature) => featureLabel(feature, catalogue)).join(", ")],
    [t("Limits"), limits.map(allowanceLabel).join(", ")],
  ];
  const given = facts.filter(([, text]) => text);
  return (
    <Section
      title={t("Deal")}
      description={given.length === 0 && t("None. It has the features and limits of its plan.")}
      actions={<QuietButton onClick={() => open(<EditDeal {...props} deal={deal} />)}>{t("Edit deal")}</QuietButton>}
    >
      {given.length > 0 && <Facts facts={given} />}
    </Section>
  );
}
