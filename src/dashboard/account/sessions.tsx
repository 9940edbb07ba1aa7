import type { ReactNode } from "react";
import type { Session } from "../../client/index.ts";
import { t } from "../lib/i18n.ts";
import { refresh, useList } from "../lib/queries.ts";
import { client } from "../lib/session.ts";
import { Tag, Titled, When } from "../ui/cells.tsx";
import { Section } from "../ui/page.tsx";
import { RowMenu } from "../ui/row-menu.tsx";
import { type Column, ListTable } from "../ui/table.tsx";
import { deviceOf } from "./devices.ts";

const columns = (): Column<Session>[] => [
  {
    title: t("Device"),
    cell: (session) => (
      <Titled
        title={deviceOf(session.user_agent)}
        detail={session.ip}
        badge={session.current && <Tag value="this device" />}
      />
    ),
  },
  { title: t("Signed in"), cell: (session) => <When time={session.created_at} />, isLabelled: true },
  { title: t("Last active"), cell: (session) => <When time={session.last_active_at} />, isLabelled: true },
];

function menuOf(session: Session): ReactNode {
  async function end(): Promise<string> {
    await client.sessions.delete({ id: session.id });
    await refresh();
    return t("Session ended.");
  }
  return (
    <RowMenu
      subject={deviceOf(session.user_agent)}
      items={[!session.current && { label: t("End session"), task: end, isDestructive: true }]}
    />
  );
}

export function Sessions(): ReactNode {
  const list = useList(["sessions"], (at) => client.sessions.list(at));
  return (
    <Section isBare title={t("Sessions")} description={t("Where you are signed in. End any that you do not know.")}>
      <ListTable label={t("Sessions")} list={list} columns={columns()} actions={menuOf} />
    </Section>
  );
}
