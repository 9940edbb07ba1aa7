import { type ReactNode, useState } from "react";
import { useLocation } from "wouter";
import { saveEdits } from "../lib/edits.ts";
import { sentences } from "../lib/format.ts";
import { t } from "../lib/i18n.ts";
import { useWorkspace } from "../lib/workspace.ts";
import { FormDialog } from "../ui/dialog.tsx";
import { DescriptionInput, Input, LongInput, SelectInput } from "../ui/fields.tsx";
import type { Values } from "../ui/form.tsx";
import { RowMenu } from "../ui/row-menu.tsx";
import type { Option } from "../ui/select.tsx";
import { credentialLabel, useCredentials } from "./credentials.ts";
import { type Kind, type Runnable, textOf } from "./kinds.ts";

function CredentialChoice({ id, onChange }: { id: string; onChange(id: string): void }): ReactNode {
  const all = useCredentials();
  const ids = new Set(["", ...(all ?? []).map((row) => row.id), id]);
  const options = [...ids].map((each): Option => [each, credentialLabel(all, each || null)]);
  return (
    <SelectInput
      name="credential_id"
      label={t("Credential")}
      options={options}
      value={id}
      onChange={(event) => onChange(event.target.value)}
    />
  );
}

export function RunnableDialog({ kind, runnable }: { kind: Kind; runnable?: Runnable }): ReactNode {
  const { api, can, href } = useWorkspace();
  const [, navigate] = useLocation();
  const [credentialId, setCredentialId] = useState(runnable?.credential_id ?? "");
  const words = kind.words();

  async function save(values: Values): Promise<string> {
    const fields = {
      name: values.text("name"),
      description: values.optional("description"),
      model: values.optional("model"),
      credential_id: credentialId || null,
      [kind.field]: values.text(kind.field),
    };
    if (runnable) await saveEdits(runnable, fields, api[kind.group].update);
    else navigate(href(`${kind.group}/${(await api[kind.group].create(fields)).id}`));
    return words.saved;
  }

  return (
    <FormDialog
      title={runnable ? words.edit : words.create}
      description={words.purpose}
      submit={words.save}
      isWide
      onSubmit={save}
    >
      <Input name="name" label={t("Name")} defaultValue={runnable?.name} required />
      <DescriptionInput saved={runnable?.description} />
      <LongInput
        name={kind.field}
        label={words.field}
        hint={words.hint}
        className="mono"
        rows={7}
        defaultValue={runnable && textOf(runnable)}
      />
      <div className="field-pair">
        <Input
          name="model"
          label={t("Model")}
          placeholder={t("The credential’s default")}
          defaultValue={runnable?.model ?? ""}
        />
        {can("credentials:read") && <CredentialChoice id={credentialId} onChange={setCredentialId} />}
      </div>
    </FormDialog>
  );
}

export function RunnableMenu({ kind, runnable, exit }: { kind: Kind; runnable: Runnable; exit?: string }): ReactNode {
  const { api, whyNot } = useWorkspace();
  const words = kind.words();
  const remove = (
    <FormDialog
      title={t("Delete {name}?", { name: runnable.name })}
      submit={words.remove}
      description={sentences(t("Its past executions stay."), t("This cannot be undone."))}
      isDestructive
      exit={exit}
      onSubmit={() => api[kind.group].delete({ id: runnable.id }).then(() => words.removed)}
    />
  );
  const items = [
    { label: t("Edit"), dialog: <RunnableDialog kind={kind} runnable={runnable} /> },
    { label: t("Delete"), dialog: remove, isDestructive: true },
  ];
  return (
    <RowMenu subject={runnable.name} items={items} reason={whyNot(`${kind.group}:write`, runnable.created_by_id)} />
  );
}
