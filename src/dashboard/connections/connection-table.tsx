import type { ReactNode } from "react";
import type { Connection } from "../../client/index.ts";
import { clientKind } from "../../contract/connected-apps.ts";
import { rich, t } from "../lib/i18n.ts";
import type { List } from "../lib/queries.ts";
import { Chips, Tag, Titled, When } from "../ui/cells.tsx";
import { FormDialog } from "../ui/dialog.tsx";
import type { BlankProps } from "../ui/feedback.tsx";
import { RowMenu } from "../ui/row-menu.tsx";
import { type Column, ListTable } from "../ui/table.tsx";

type End = (which: { id: string }) => Promise<unknown>;

/** A client that the operator has not listed chose its own name, so its id is always shown too. */
function Name({ connection: { name, client_id: clientId, prefix, audience } }: { connection: Connection }): ReactNode {
  const id = <code>{clientId ?? `${prefix}…`}</code>;
  const detail = audience ? rich("{id} for {audience}", { id, audience }) : id;
  const isUnverified = clientId !== null && clientKind(clientId) !== "configured";
  return (
    <Titled
      title={clientId === null || isUnverified ? name : t(name)}
      detail={detail}
      badge={isUnverified && <Tag value="unverified" />}
    />
  );
}

function menuOf({ id, name, client_id: clientId }: Connection, end: End): ReactNode {
  const [verb, title, done] =
    clientId === null
      ? [t("Revoke"), t("Revoke {name}?", { name }), t("Token revoked.")]
      : [t("Disconnect"), t("Disconnect {app}?", { app: name }), t("App disconnected.")];
  const dialog = (
    <FormDialog
      title={title}
      description={t(
        "It is refused from now on, and any pending invitations that it sent are revoked. This cannot be undone.",
      )}
      submit={verb}
      isDestructive
      onSubmit={() => end({ id }).then(() => done)}
    />
  );
  return <RowMenu subject={name} items={[{ label: verb, dialog, isDestructive: true }]} />;
}

interface ConnectionTableProps {
  label: string;
  list: List<Connection>;
  /** The person, in a workspace's list, and the workspace, in a person's. */
  whose: Column<Connection>;
  empty: BlankProps;
  end: End;
}

export function ConnectionTable({ whose, end, ...table }: ConnectionTableProps): ReactNode {
  const columns: Column<Connection>[] = [
    { title: t("Name"), cell: (connection) => <Name connection={connection} /> },
    { ...whose, isLabelled: true },
    { title: t("Scopes"), cell: ({ scopes }) => <Chips names={scopes} /> },
    { title: t("Last used"), cell: ({ last_used_at: time }) => <When time={time} />, isLabelled: true },
    { title: t("Expires"), cell: ({ expires_at: time }) => <When time={time} />, isLabelled: true },
  ];
  return <ListTable {...table} columns={columns} actions={(each) => menuOf(each, end)} />;
}
