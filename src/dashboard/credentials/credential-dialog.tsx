import type { ReactNode } from "react";
import type { Credential } from "../../client/index.ts";
import { saveEdits } from "../lib/edits.ts";
import { t } from "../lib/i18n.ts";
import { useWorkspace } from "../lib/workspace.ts";
import { FormDialog } from "../ui/dialog.tsx";
import { Check, Input } from "../ui/fields.tsx";
import type { Values } from "../ui/form.tsx";

interface CredentialDialogProps {
  credential?: Credential;
  /** The first one is offered as the default, since nothing runs without one. */
  isFirst?: boolean;
}

export function CredentialDialog({ credential, isFirst }: CredentialDialogProps): ReactNode {
  const { api } = useWorkspace();

  async function save(values: Values): Promise<string> {
    const fields = {
      name: values.text("name"),
      base_url: values.optional("base_url"),
      default_model: values.optional("default_model"),
      is_default: values.checked("is_default"),
    };
    const value = values.text("value");
    if (credential) await saveEdits(credential, { ...fields, value: value || undefined }, api.credentials.update);
    else await api.credentials.create({ ...fields, value, type: values.text("type") });
    return t("Credential saved.");
  }

  return (
    <FormDialog
      title={credential ? t("Edit credential") : t("New credential")}
      description={t("The secret is stored encrypted, and nobody can read it back.")}
      submit={t("Save credential")}
      onSubmit={save}
    >
      <Input name="name" label={t("Name")} placeholder={t("Production")} defaultValue={credential?.name} required />
      {!credential && (
        <Input
          name="type"
          label={t("Type")}
          defaultValue="openai"
          hint={t("Runs use “openai”, for any provider with that API.")}
          required
        />
      )}
      <Input
        name="value"
        label={t("Secret")}
        type="password"
        autoComplete="new-password"
        placeholder={credential?.masked_content}
        hint={credential && t("Leave it blank to keep it. A new base URL needs it again.")}
        required={!credential}
      />
      <Input
        name="base_url"
        label={t("Base URL")}
        type="url"
        placeholder="https://api.openai.com/v1"
        defaultValue={credential?.base_url ?? ""}
      />
      <Input
        name="default_model"
        label={t("Default model")}
        placeholder={t("The service’s default")}
        hint={t("For agents and prompts that name none.")}
        defaultValue={credential?.default_model ?? ""}
      />
      <Check name="is_default" defaultChecked={credential?.is_default ?? isFirst}>
        {t("Use by default")}
        <span className="titled-detail">
          {t("For agents and prompts that name no credential, in place of any other.")}
        </span>
      </Check>
    </FormDialog>
  );
}
