import type { ReactNode } from "react";
import { Link } from "wouter";
import type { AdminUser } from "../../client/index.ts";
import { formatBytes, sentences } from "../lib/format.ts";
import { useKept } from "../lib/history.ts";
import { t } from "../lib/i18n.ts";
import { useList } from "../lib/queries.ts";
import { client, useUser } from "../lib/session.ts";
import { Tag, Titled, When } from "../ui/cells.tsx";
import { FormDialog } from "../ui/dialog.tsx";
import { SearchBox } from "../ui/filters.tsx";
import { type MenuItem, RowMenu } from "../ui/row-menu.tsx";
import { type Column, ListTable } from "../ui/table.tsx";
import { Erase, Limits, Suspend } from "./account-dialogs.tsx";
import { DeletedAccounts } from "./deleted-accounts.tsx";

const columns = (): Column<AdminUser>[] => [
  {
    title: t("Account"),
    cell: ({ id, name, email }) => (
      <Titled avatar={name} title={<Link href={`/backoffice/accounts/${id}`}>{name}</Link>} detail={email} />
    ),
  },
  { title: t("System role"), cell: (user) => <Tag value={user.system_role} /> },
  { title: t("Status"), cell: (user) => <Tag value={user.suspended ? "suspended" : "active"} /> },
  { title: t("Storage"), cell: (user) => formatBytes(user.storage_bytes), isLabelled: true },
  { title: t("Created"), cell: (user) => <When time={user.created_at} />, isLabelled: true },
];

export function AccountMenu({ account, exit }: { account: AdminUser; exit?: string }): ReactNode {
  const { email } = account;
  const isSelf = useUser().id === account.id;

  function item(
    label: string,
    title: string,
    description: string,
    change: Partial<Pick<AdminUser, "system_role" | "suspended">> & { mfa_enabled?: false },
  ): MenuItem {
    const isDestructive = change.system_role === "user" || change.mfa_enabled === false;
    const dialog = (
      <FormDialog
        title={title}
        description={description}
        submit={label}
        isDestructive={isDestructive}
        onSubmit={() => client.admin.updateUser({ id: account.id, ...change }).then(() => t("Account changed."))}
      />
    );
    return { label, dialog, isDestructive };
  }

  const unproved = !account.email_verified && t("This address is not verified, so anyone may have registered it.");
  const limits = { label: t("Change limits"), dialog: <Limits account={account} /> };
  const items = [
    limits,
    account.system_role === "admin"
      ? item(t("Remove system admin"), t("Remove system admin?"), t("{email} will lose the backoffice.", { email }), {
          system_role: "user",
        })
      : item(
          t("Make system admin"),
          t("Make system admin?"),
          sentences(t("{email} will be able to manage every account and plan.", { email }), unproved),
          {
            system_role: "admin",
          },
        ),
    account.suspended
      ? item(
          t("Restore account"),
          t("Restore account?"),
          t("{email} will be able to sign in again. Whatever the suspension revoked or turned off stays so.", {
            email,
          }),
          { suspended: false },
        )
      : { label: t("Suspend account"), dialog: <Suspend account={account} />, isDestructive: true },
    ...(account.mfa_enabled && !isSelf
      ? [
          item(
            t("Clear two-factor"),
            t("Clear two-factor?"),
            t("{email} will be signed out, and then need only their password. Check that it is really them who asks.", {
              email,
            }),
            { mfa_enabled: false },
          ),
        ]
      : []),
    { label: t("Erase account"), dialog: <Erase account={account} exit={exit} />, isDestructive: true },
  ];
  return <RowMenu subject={email} items={isSelf ? [limits] : items} />;
}

export function Accounts(): ReactNode {
  const [q, setQ] = useKept("q", "");
  const list = useList(["accounts", q], (at) => client.admin.users({ ...at, q }));
  return (
    <>
      <div className="toolbar">
        <SearchBox label={t("Search accounts")} initial={q} onSearch={setQ} />
      </div>
      <ListTable
        label={t("Accounts")}
        list={list}
        columns={columns()}
        actions={(account) => <AccountMenu account={account} />}
      />
      <DeletedAccounts q={q} />
    </>
  );
}
