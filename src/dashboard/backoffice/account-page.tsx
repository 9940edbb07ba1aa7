import { useQuery } from "@tanstack/react-query";
import { Building2 } from "lucide-react";
import type { ReactNode } from "react";
import { Link, useParams } from "wouter";
import type { AdminUserDetails } from "../../client/index.ts";
import { formatBytes, formatMoment } from "../lib/format.ts";
import { t } from "../lib/i18n.ts";
import { client, useUser } from "../lib/session.ts";
import { QuietButton } from "../ui/buttons.tsx";
import { Facts, Tag, Titled, When } from "../ui/cells.tsx";
import { FormDialog } from "../ui/dialog.tsx";
import { useDialog } from "../ui/dialog-host.tsx";
import { Blank, Loaded, Note } from "../ui/feedback.tsx";
import { Page, Section } from "../ui/page.tsx";
import { type Column, Table } from "../ui/table.tsx";
import { AccountMenu } from "./accounts.tsx";
import { Ids, Metadata } from "./ids.tsx";
import { RoleCell } from "./role-cell.tsx";

/** The most workspaces that the API lists. */
const MAX_LISTED = 1000;
const LIST = "/backoffice/accounts";

const columns = (): Column<AdminUserDetails["workspaces"][number]>[] => [
  {
    title: t("Workspace"),
    cell: ({ id, name }) => <Titled title={<Link href={`/backoffice/workspaces/${id}`}>{name}</Link>} detail={id} />,
  },
  { title: t("Role"), cell: (membership) => <RoleCell {...membership} /> },
  { title: t("Joined"), cell: (membership) => <When time={membership.joined_at} />, isLabelled: true },
];

function Hold({ account: { id, email, held_until: until } }: { account: AdminUserDetails }): ReactNode {
  const { open } = useDialog();
  const isSelf = useUser().id === id;
  if (!until) return null;
  const dialog = (
    <FormDialog
      title={t("End the hold?")}
      description={t(
        "{email} will be signed out, and can then add a second factor with only their password. Check that it is really them who asks, and not by mail: whoever made the reset can read that.",
        { email },
      )}
      submit={t("End the hold")}
      isDestructive
      onSubmit={() => client.admin.updateUser({ id, mfa_enabled: false }).then(() => t("The hold has ended."))}
    />
  );
  const button = !isSelf && (
    <QuietButton size="1" onClick={() => open(dialog)}>
      {t("End the hold")}
    </QuietButton>
  );
  return (
    <Note tone="warning" action={button}>
      {t(
        "A password reset removed this account’s second factor. Until {time} it cannot change how it signs in, or enter a workspace that requires two factors.",
        { time: formatMoment(until) },
      )}
    </Note>
  );
}

export function AccountPage(): ReactNode {
  const { id } = useParams<{ id: string }>();
  const query = useQuery({ queryKey: ["account", id], queryFn: () => client.admin.getUser({ id }) });
  return (
    <Loaded query={query}>
      {(account) => (
        <Page
          title={account.name}
          description={account.email}
          back={[LIST, t("Accounts")]}
          actions={<AccountMenu account={account} exit={LIST} />}
        >
          <Hold account={account} />
          <div className="panel padded form">
            <Ids of={account} />
            <Facts
              facts={[
                [t("Status"), <Tag key="status" value={account.suspended ? "suspended" : "active"} />],
                [t("System role"), <Tag key="role" value={account.system_role} />],
                [t("Address"), account.email_verified ? t("Verified") : t("Not verified")],
                [t("Two-factor"), account.mfa_enabled ? t("On") : t("Off")],
                [t("Storage"), formatBytes(account.storage_bytes)],
                [t("Created"), <When key="created" time={account.created_at} />],
              ]}
            />
          </div>
          <Metadata of={account} />
          <Section
            isBare
            title={t("Workspaces")}
            description={
              account.workspaces.length === MAX_LISTED &&
              t("The first {count, number} that it joined. There may be more.", { count: MAX_LISTED })
            }
          >
            <div className="panel">
              {account.workspaces.length === 0 ? (
                <Blank
                  icon={Building2}
                  title={t("In no workspace")}
                  text={t("Those that it makes or joins show here.")}
                />
              ) : (
                <Table label={t("Workspaces")} columns={columns()} items={account.workspaces} />
              )}
            </div>
          </Section>
        </Page>
      )}
    </Loaded>
  );
}
