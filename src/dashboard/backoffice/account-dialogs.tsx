import type { ReactNode } from "react";
import type { AdminUser } from "../../client/index.ts";
import { formatBytes, sentences } from "../lib/format.ts";
import { t } from "../lib/i18n.ts";
import { client } from "../lib/session.ts";
import { FootprintChoices, useFootprint } from "../members/footprint.tsx";
import { FormDialog } from "../ui/dialog.tsx";
import { useEffects } from "../ui/effects.tsx";
import { Input } from "../ui/fields.tsx";
import type { Values } from "../ui/form.tsx";

export function Suspend({ account: { id, email } }: { account: AdminUser }): ReactNode {
  const footprint = useFootprint(id, () => client.admin.footprint({ id }));
  return (
    <FormDialog
      title={t("Suspend account?")}
      description={t("{email} will be signed out, and unable to sign in.", { email })}
      submit={t("Suspend account")}
      isDestructive
      isIncomplete={!footprint.query.data}
      onSubmit={(values) =>
        client.admin.updateUser({ id, suspended: true, ...footprint.flags(values) }).then(() => t("Account changed."))
      }
    >
      <FootprintChoices form={footprint} />
    </FormDialog>
  );
}

interface EraseProps {
  account: Pick<AdminUser, "id" | "email">;
  /** Its holder has deleted it, and only the records are left. */
  isDeleted?: boolean;
  /** Where to go afterwards, when the page behind shows the account itself. */
  exit?: string;
}

export function Erase({ account: { id, email }, isDeleted, exit }: EraseProps): ReactNode {
  const footprint = useFootprint(id, () => client.admin.footprint({ id }));
  const effects = useEffects(client.dryRuns.adminDeleteUser, { id }, ["invitation.revoked"]);
  async function erase(values: Values): Promise<string> {
    await client.admin.deleteUser({ id, ...footprint.flags(values) });
    return t("Account erased.");
  }
  return (
    <FormDialog
      title={t("Erase account?")}
      description={sentences(
        isDeleted
          ? t("{email} has deleted their account. Now their name and address are taken out of the audit logs.", {
              email,
            })
          : t("{email} leaves every workspace, and their name and address are taken out of the audit logs.", { email }),
        t("What they made stays."),
        t("This cannot be undone."),
      )}
      submit={t("Erase account")}
      isDestructive
      isIncomplete={!footprint.query.data}
      effects={effects}
      confirmWith={effects.isRefused ? undefined : email}
      exit={exit}
      onSubmit={erase}
    >
      <FootprintChoices form={footprint} />
    </FormDialog>
  );
}

export function Limits({ account }: { account: AdminUser }): ReactNode {
  async function save(values: Values): Promise<string> {
    await client.admin.updateUser({
      id: account.id,
      storage_quota_mb: values.number("storage_quota_mb"),
      max_workspaces: values.number("max_workspaces"),
    });
    return t("Limits saved.");
  }
  const field = { type: "number", min: 1, placeholder: t("The service’s default") } as const;
  return (
    <FormDialog
      title={t("Change limits")}
      description={t("The workspaces that {email} owns store {size}.", {
        email: account.email,
        size: formatBytes(account.storage_bytes),
      })}
      submit={t("Save limits")}
      onSubmit={save}
    >
      <Input
        {...field}
        name="storage_quota_mb"
        label={t("Storage, in MB")}
        defaultValue={account.storage_quota_mb ?? ""}
      />
      <Input {...field} name="max_workspaces" label={t("Workspaces")} defaultValue={account.max_workspaces ?? ""} />
    </FormDialog>
  );
}
