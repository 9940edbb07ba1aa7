import { type UseQueryResult, useQuery } from "@tanstack/react-query";
import type { ReactNode } from "react";
import type { ScimToken } from "../../client/index.ts";
import { sentences } from "../lib/format.ts";
import { t } from "../lib/i18n.ts";
import { collect } from "../lib/queries.ts";
import { useWorkspace } from "../lib/workspace.ts";
import { ActionSection } from "../ui/action-section.tsx";
import { Titled, When } from "../ui/cells.tsx";
import { DialogButtons, FormDialog, Modal, type Outcome } from "../ui/dialog.tsx";
import { Note, Problem } from "../ui/feedback.tsx";
import { Check, Input } from "../ui/fields.tsx";
import type { Values } from "../ui/form.tsx";
import { RowMenu } from "../ui/row-menu.tsx";
import { type Column, PanelTable } from "../ui/table.tsx";
import { ToPaste, usePlanObstacle } from "./parts.tsx";

function NewSecret({ token, base_url: url }: ScimToken & { token: string }): ReactNode {
  return (
    <Modal
      title={t("Connect your directory")}
      description={t("Paste these two into its provisioning settings.")}
      isWide
      isSticky
    >
      <div className="form">
        <ToPaste label={t("SCIM base URL")} text={url} />
        <ToPaste label={t("Token")} text={token} />
        <Note tone="warning">{t("Copy the token now. It will not be shown again.")}</Note>
        <DialogButtons dismiss={t("Done")} />
      </div>
    </Modal>
  );
}

function TokenDialog({ saved }: { saved?: ScimToken }): ReactNode {
  const { api } = useWorkspace();
  async function save(values: Values): Promise<Outcome> {
    const fields = { name: values.text("name"), revoke_footprint: values.checked("revoke_footprint") };
    if (saved) return api.scimTokens.update({ id: saved.id, ...fields }).then(() => t("Saved."));
    return <NewSecret {...(await api.scimTokens.create(fields))} />;
  }
  return (
    <FormDialog
      title={saved ? t("Change {name}", { name: saved.name }) : t("New SCIM token")}
      description={t("Whoever has it can add and remove members, and set their roles.")}
      submit={saved ? t("Save") : t("Create token")}
      onSubmit={save}
    >
      <Input name="name" label={t("Name")} placeholder="Okta" defaultValue={saved?.name} maxLength={200} required />
      <Check name="revoke_footprint" defaultChecked={saved?.revoke_footprint}>
        {t("Also revoke what a deactivated person leaves behind")}
        <span className="titled-detail">
          {sentences(
            t("Their API keys stop working, and the webhooks and credentials that they set are turned off."),
            t("The join links that they came by are revoked."),
          )}
        </span>
      </Check>
    </FormDialog>
  );
}

function TokenMenu({ token }: { token: ScimToken }): ReactNode {
  const { api } = useWorkspace();
  const revoke = (
    <FormDialog
      title={t("Revoke {name}?", { name: token.name })}
      description={t("The directory can then no longer remove anyone with it. Members stay as they are.")}
      submit={t("Revoke token")}
      isDestructive
      onSubmit={() => api.scimTokens.revoke({ id: token.id }).then(() => t("Token revoked."))}
    />
  );
  const items = [
    { label: t("Change"), dialog: <TokenDialog saved={token} /> },
    { label: t("Revoke"), dialog: revoke, isDestructive: true },
  ];
  return <RowMenu subject={token.name} items={items} />;
}

const columns = (): Column<ScimToken>[] => [
  { title: t("Name"), cell: ({ name, prefix }) => <Titled title={name} detail={`${prefix}…`} /> },
  { title: t("Leavers’ keys"), cell: (token) => (token.revoke_footprint ? t("Revoked") : t("Kept")), isLabelled: true },
  { title: t("Last used"), cell: (token) => <When time={token.last_used_at} />, isLabelled: true },
];

export function useScimTokens(): UseQueryResult<ScimToken[]> {
  const { workspace, api } = useWorkspace();
  return useQuery({ queryKey: [workspace.id, "scim-tokens"], queryFn: () => collect(api.scimTokens.list.all()) });
}

export function ScimTokens(): ReactNode {
  const { data = [], error } = useScimTokens();
  const exposed = data.filter((token) => token.known_to_former_owner).map(({ name }) => name);
  return (
    <ActionSection
      title={t("SCIM tokens")}
      description={t("Your directory adds and removes members, and a removal holds everywhere at once.")}
      button={t("New token")}
      dialog={<TokenDialog />}
      reason={usePlanObstacle("scim")}
    >
      <Problem error={error} />
      {exposed[0] && (
        <Note tone="warning">
          {t("A former owner has seen {tokens}. Make a new token, then revoke that.", { tokens: exposed.join(", ") })}
        </Note>
      )}
      {data[0] && (
        <>
          <PanelTable
            label={t("SCIM tokens")}
            items={data}
            columns={columns()}
            actions={(token) => <TokenMenu token={token} />}
          />
          <ToPaste label={t("SCIM base URL")} text={data[0].base_url} />
        </>
      )}
    </ActionSection>
  );
}
