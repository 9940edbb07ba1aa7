// What an invitation shares with its invitee as they join.
import { IconButton, Text } from "@radix-ui/themes";
import { keepPreviousData, useQuery } from "@tanstack/react-query";
import { Plus, X } from "lucide-react";
import { type ReactNode, useState } from "react";
import { WORKSPACE } from "../../contract/resources.ts";
import type { FirstGrant } from "../invitations/draft.ts";
import { sentences } from "../lib/format.ts";
import { t } from "../lib/i18n.ts";
import { useWorkspace } from "../lib/workspace.ts";
import { QuietButton } from "../ui/buttons.tsx";
import { Problem } from "../ui/feedback.tsx";
import { SearchBox } from "../ui/filters.tsx";
import { Select } from "../ui/select.tsx";
import { typeFor } from "./names.tsx";

const OFFERED = 4;

export interface FirstGrantsProps {
  isGuest: boolean;
  grants: FirstGrant[];
  onChange(grants: FirstGrant[]): void;
}

export function FirstGrants({ isGuest, grants, onChange }: FirstGrantsProps): ReactNode {
  const { workspace, access, api } = useWorkspace();
  const types = access.resource_types?.filter(({ id, roles }) => id !== WORKSPACE && roles.length > 0) ?? [];
  const [q, setQ] = useState("");
  const [typeId, setTypeId] = useState(types[0]?.id);
  const type = types.find(({ id }) => id === typeId);
  const found = useQuery({
    queryKey: [workspace.id, "offered", typeId, q],
    queryFn: () => api.resources.list({ type: typeId ?? "", permission: "workspace:access", q, limit: 25 }),
    placeholderData: keepPreviousData,
    enabled: type !== undefined,
  });
  if (!type) return null;

  const unpicked = (found.data?.data ?? [])
    .map(({ type, id, name }) => ({ resource: `${type}:${id}`, name: name ?? id }))
    .filter(({ resource }) => !grants.some((grant) => grant.resource === resource));
  const hasMore = unpicked.length > OFFERED || Boolean(found.data?.meta.next_cursor);

  function row(grant: FirstGrant): ReactNode {
    const setRole = (role: string): void =>
      onChange(grants.map((each) => (each === grant ? { ...grant, role } : each)));
    return (
      <div key={grant.resource} className="first-grant">
        <bdi>{grant.name}</bdi>
        <Select
          aria-label={t("Role on {name}", { name: grant.name })}
          options={typeFor(access, grant.resource)?.roles.map(({ id, name }) => [id, t(name)]) ?? []}
          value={grant.role}
          onChange={({ target }) => setRole(target.value)}
        />
        <IconButton
          type="button"
          variant="soft"
          color="gray"
          aria-label={t("Do not share {name}", { name: grant.name })}
          onClick={() => onChange(grants.filter((each) => each !== grant))}
        >
          <X />
        </IconButton>
      </div>
    );
  }

  return (
    <details className="more" open={isGuest || grants.length > 0}>
      <summary>{t("Share with them")}</summary>
      <div className="form first-grants">
        {grants.map(row)}
        <div className="toolbar">
          <SearchBox label={t("Search what to share")} onSearch={setQ} />
          {types.length > 1 && (
            <Select
              aria-label={t("Type")}
              options={types.map(({ id, name }) => [id, t(name)])}
              value={typeId}
              onChange={({ target }) => setTypeId(target.value)}
            />
          )}
        </div>
        <div className="chips">
          {unpicked.slice(0, OFFERED).map((each) => (
            <QuietButton
              key={each.resource}
              size="1"
              aria-label={t("Share {name}", { name: each.name })}
              onClick={() =>
                onChange([...grants, { ...each, role: typeFor(access, each.resource)?.roles[0]?.id ?? "" }])
              }
            >
              <Plus /> <bdi>{each.name}</bdi>
            </QuietButton>
          ))}
        </div>
        <Problem error={found.error} />
        <Text as="p" size="1" color="gray">
          {sentences(
            found.data?.data.length === 0 && t("Nothing matches."),
            hasMore && t("Search to find more."),
            isGuest ? t("A guest reaches only what is shared with them.") : t("They get these as they join."),
          )}
        </Text>
      </div>
    </details>
  );
}
