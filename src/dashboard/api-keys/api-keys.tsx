import { KeyRound } from "lucide-react";
import type { ReactNode } from "react";
import type { ApiKey } from "../../client/index.ts";
import { formatMoment } from "../lib/format.ts";
import { t } from "../lib/i18n.ts";
import { useList } from "../lib/queries.ts";
import { fromServer } from "../lib/words.ts";
import { useWorkspace } from "../lib/workspace.ts";
import { Chips, Tag, Titled, When } from "../ui/cells.tsx";
import { NewButton } from "../ui/new-button.tsx";
import { Page } from "../ui/page.tsx";
import { RowMenu } from "../ui/row-menu.tsx";
import { type Column, ListTable } from "../ui/table.tsx";
import { KeyDialog, RevokeKey, RotateKey } from "./dialogs.tsx";
import { liveScopes } from "./scopes.ts";

function KeyName({ apiKey }: { apiKey: ApiKey }): ReactNode {
  const { allowed_ips: ips, allowed_origins: origins, rate_limit_per_minute: rate, expires_at: expiry } = apiKey;
  const oldEnd = apiKey.old_secret_expires_at;
  const remarks = [
    t("by {name}", { name: apiKey.created_by_name }),
    ips.length > 0 && t("{count, plural, one {# IP rule} other {# IP rules}}", { count: ips.length }),
    origins.length > 0 && t("{count, plural, one {# origin} other {# origins}}", { count: origins.length }),
    rate !== null && t("{requests, number} a minute", { requests: rate }),
    oldEnd && t("an old secret works too, until {time}", { time: formatMoment(oldEnd) }),
    apiKey.known_to_former_member && t("a former member has seen its secret"),
    ...apiKey.warnings.map(fromServer),
  ];
  const detail = (
    <>
      <code>{apiKey.prefix}…</code> {remarks.filter(Boolean).join(" · ")}
    </>
  );
  const isExpired = expiry !== null && Date.parse(expiry) <= Date.now();
  return (
    <Titled
      title={apiKey.name}
      detail={detail}
      badge={isExpired ? <Tag value="expired" /> : apiKey.known_to_former_member && <Tag value="exposed" />}
    />
  );
}

function Scopes({ apiKey }: { apiKey: ApiKey }): ReactNode {
  const names = liveScopes(useWorkspace().access, apiKey);
  return names.length > 0 ? <Chips names={names} /> : t("None");
}

function columns(): Column<ApiKey>[] {
  return [
    { title: t("Key"), cell: (key) => <KeyName apiKey={key} /> },
    { title: t("Scopes"), cell: (key) => <Scopes apiKey={key} /> },
    { title: t("Last used"), cell: (key) => <When time={key.last_used_at} />, isLabelled: true },
    { title: t("Expires"), cell: (key) => <When time={key.expires_at} />, isLabelled: true },
  ];
}

function menuOf(key: ApiKey): ReactNode {
  const items = [
    { label: t("Edit"), dialog: <KeyDialog apiKey={key} /> },
    { label: t("Rotate"), dialog: <RotateKey apiKey={key} /> },
    { label: t("Revoke"), dialog: <RevokeKey apiKey={key} />, isDestructive: true },
  ];
  return <RowMenu subject={key.name} items={items} />;
}

export function ApiKeys(): ReactNode {
  const { workspace, api } = useWorkspace();
  const list = useList([workspace.id, "api-keys"], (at) => api.apiKeys.list(at));
  return (
    <Page
      title={t("API keys")}
      description={t("A key belongs to this workspace, and can do only what its scopes allow.")}
      actions={<NewButton label={t("New key")} dialog={<KeyDialog />} />}
    >
      <ListTable
        label={t("API keys")}
        list={list}
        columns={columns()}
        actions={menuOf}
        empty={{
          icon: KeyRound,
          title: t("No API keys yet"),
          text: t("Make one for each program that calls the API."),
        }}
      />
    </Page>
  );
}
