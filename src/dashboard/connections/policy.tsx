import { useQuery } from "@tanstack/react-query";
import { type ReactNode, useState } from "react";
import type { Connection, ConnectionPolicy } from "../../client/index.ts";
import { sentences } from "../lib/format.ts";
import { t } from "../lib/i18n.ts";
import { product } from "../lib/product.ts";
import { useWorkspace } from "../lib/workspace.ts";
import { ActionSection } from "../ui/action-section.tsx";
import { FormDialog, type Outcome } from "../ui/dialog.tsx";
import { useAgreement } from "../ui/effects.tsx";
import { Loaded } from "../ui/feedback.tsx";
import { Check, LongInput } from "../ui/fields.tsx";
import type { Values } from "../ui/form.tsx";

const HAS_APPS = product.switches.includes("connected_apps");
const HAS_TOKENS = product.switches.includes("personal_tokens");

/** By id, the names of the clients that are on the list, in use, or offered by the product. */
function knownClients({ allowed_clients: listed }: ConnectionPolicy, inUse: Connection[]): Map<string, string> {
  return new Map([
    ...(listed ?? []).map((id) => [id, ""] as const),
    ...inUse.flatMap(({ client_id: id, name }) => (id === null ? [] : [[id, name] as const])),
    ...(product.clients ?? []).map(({ id, name }) => [id, t(name)] as const),
  ]);
}

function PolicyDialog({ policy, inUse }: { policy: ConnectionPolicy; inUse: Connection[] }): ReactNode {
  const { api } = useWorkspace();
  const [isListed, setListed] = useState(policy.allowed_clients !== null);
  const agreement = useAgreement();
  const known = [...knownClients(policy, inUse)];

  async function save(values: Values): Promise<Outcome | undefined> {
    const ticked = known.map(([id]) => id).filter((id) => values.checked(`client ${id}`));
    const listed = isListed ? [...ticked, ...values.list("allowed_clients")] : null;
    const wanted = {
      allowed_clients: HAS_APPS ? listed : policy.allowed_clients,
      personal_tokens: HAS_TOKENS ? values.checked("personal_tokens") : policy.personal_tokens,
    };
    if (!(await agreement.isAgreed(api.dryRuns.setConnectionPolicy, wanted))) return undefined;
    await api.connections.setPolicy(wanted);
    return t("Saved.");
  }

  return (
    <FormDialog
      title={t("What members may connect")}
      description={t("Whatever you no longer allow ends at once.")}
      submit={agreement.label}
      onSubmit={save}
    >
      {HAS_TOKENS && (
        <Check name="personal_tokens" defaultChecked={policy.personal_tokens}>
          {t("Allow personal tokens")}
        </Check>
      )}
      {HAS_APPS && (
        <Check checked={isListed} onCheckedChange={(isOn) => setListed(isOn === true)}>
          {t("Allow only listed apps")}
        </Check>
      )}
      {HAS_APPS && isListed && (
        <fieldset className="field">
          <legend>{t("Listed apps")}</legend>
          {known.map(([id, name]) => (
            <Check key={id} name={`client ${id}`} defaultChecked={policy.allowed_clients?.includes(id)}>
              <bdi>{name}</bdi> <code>{id}</code>
            </Check>
          ))}
          <LongInput name="allowed_clients" label={t("Other client ids")} hint={t("One a line.")} rows={2} />
        </fieldset>
      )}
      {agreement.list}
    </FormDialog>
  );
}

function summaryOf({ allowed_clients: listed, personal_tokens: allowsTokens }: ConnectionPolicy): string {
  const apps = listed?.length
    ? t("Only {count, plural, one {# listed app} other {# listed apps}}.", { count: listed.length })
    : listed
      ? t("No apps.")
      : t("Any app.");
  const tokens = allowsTokens ? t("Personal tokens are allowed.") : t("No personal tokens.");
  return sentences(HAS_APPS && apps, HAS_TOKENS && tokens);
}

export function Policy({ inUse = [] }: { inUse: Connection[] | undefined }): ReactNode {
  const { workspace, api } = useWorkspace();
  const query = useQuery({ queryKey: [workspace.id, "connection-policy"], queryFn: () => api.connections.getPolicy() });
  return (
    <Loaded query={query}>
      {(policy) => (
        <ActionSection
          title={t("What members may connect")}
          description={summaryOf(policy)}
          button={t("Change")}
          dialog={<PolicyDialog policy={policy} inUse={inUse} />}
        />
      )}
    </Loaded>
  );
}
