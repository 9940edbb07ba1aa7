import { useQuery } from "@tanstack/react-query";
import { type ReactNode, useState } from "react";
import type { JoinLink } from "../../client/index.ts";
import { formatNumber } from "../lib/format.ts";
import { t } from "../lib/i18n.ts";
import { expiryOf, expiryOptions } from "../lib/lifetimes.ts";
import { collect } from "../lib/queries.ts";
import { useWorkspace } from "../lib/workspace.ts";
import { grantable, RoleChoice } from "../members/role-choice.tsx";
import { RoleTag } from "../roles/role-tag.tsx";
import { useRoles } from "../roles/use-roles.ts";
import { ActionSection } from "../ui/action-section.tsx";
import { Tag, Titled, When } from "../ui/cells.tsx";
import { FormDialog, type Outcome } from "../ui/dialog.tsx";
import { Note, Problem } from "../ui/feedback.tsx";
import { Input, SelectInput } from "../ui/fields.tsx";
import type { Values } from "../ui/form.tsx";
import { RowMenu } from "../ui/row-menu.tsx";
import { SecretDialog } from "../ui/secret.tsx";
import { type Column, PanelTable } from "../ui/table.tsx";

function NewLink(): ReactNode {
  const { workspace, api } = useWorkspace();
  const offered = grantable(useRoles().data);
  const [picked, setPicked] = useState<string>();
  // So that a second try asks for the same thing.
  const [openedAtMs] = useState(Date.now);
  const role = offered.find(({ id }) => id === picked) ?? offered[0];

  async function create(values: Values): Promise<Outcome> {
    const { url } = await api.joinLinks.create({
      role_id: role?.id,
      expires_at: expiryOf(values.text("expires_at"), openedAtMs),
      max_uses: values.number("max_uses"),
    });
    return (
      <SecretDialog
        title={t("Your join link")}
        description={t("Share it only with people who may join.")}
        secret={url}
      />
    );
  }

  return (
    <FormDialog
      title={t("New join link")}
      description={t("It is revoked if you leave, or can no longer give its role.")}
      submit={t("Create link")}
      isIncomplete={!role}
      onSubmit={create}
    >
      <RoleChoice roleId={role?.id} onChange={setPicked} />
      {workspace.require_sso && !(workspace.sso_exempts_guests && role?.guest) && (
        <Note tone="warning">{t("While single sign-on is required, this link lets nobody in.")}</Note>
      )}
      <SelectInput name="expires_at" label={t("Expires")} options={expiryOptions()} defaultValue="7" />
      <Input
        name="max_uses"
        type="number"
        min={1}
        label={t("Number of uses")}
        hint={t("Leave it empty for no limit.")}
      />
    </FormDialog>
  );
}

function LinkMenu({ link: { id, prefix } }: { link: JoinLink }): ReactNode {
  const { api } = useWorkspace();
  const revoke = (
    <FormDialog
      title={t("Revoke this join link?")}
      description={t("Nobody else can join by it. Those who have joined stay.")}
      submit={t("Revoke link")}
      isDestructive
      onSubmit={() => api.joinLinks.revoke({ id }).then(() => t("Join link revoked."))}
    />
  );
  return <RowMenu subject={prefix} items={[{ label: t("Revoke"), dialog: revoke, isDestructive: true }]} />;
}

function usesOf({ uses, max_uses: most }: JoinLink): string {
  return most === null ? formatNumber(uses) : t("{uses, number} of {most, number}", { uses, most });
}

const columns = (): Column<JoinLink>[] => [
  {
    title: t("Join link"),
    cell: ({ prefix, sponsor: { name } }) => (
      <Titled title={`${prefix}…`} detail={name ? t("Made by {name}", { name }) : undefined} />
    ),
  },
  { title: t("Role"), cell: (link) => <RoleTag holder={link} /> },
  { title: t("Status"), cell: ({ status }) => <Tag value={status} /> },
  { title: t("Uses"), cell: usesOf, isLabelled: true },
  { title: t("Expires"), cell: (link) => <When time={link.expires_at} />, isLabelled: true },
];

export function JoinLinks(): ReactNode {
  const { workspace, api } = useWorkspace();
  const { data, error } = useQuery({
    queryKey: [workspace.id, "join-links"],
    queryFn: () => collect(api.joinLinks.list.all({ limit: 100 })),
  });
  return (
    <ActionSection
      title={t("Join links")}
      description={t("Anyone who has one can join while there is a free seat, unless they were removed.")}
      button={t("New join link")}
      dialog={<NewLink />}
    >
      <Problem error={error} />
      <PanelTable
        label={t("Join links")}
        items={data}
        columns={columns()}
        actions={(link) => <LinkMenu link={link} />}
      />
    </ActionSection>
  );
}
