import { Text } from "@radix-ui/themes";
import { type ReactNode, useState } from "react";
import type { Reach } from "../../contract/permissions.ts";
import { t } from "../lib/i18n.ts";
import { labelOf } from "../lib/labels.ts";
import { byKind, useWorkspace } from "../lib/workspace.ts";
import { Check } from "../ui/fields.tsx";
import { SearchBox } from "../ui/filters.tsx";
import { type Catalogue, matching } from "./permission-search.ts";
import { type Holdings, isLess, reachOf } from "./reach.ts";

type Entry = Catalogue[number];

/** A shorter list is quicker to scan than to search. */
const SEARCH_FROM = 25;

/** The most of a permission that a role can get from someone who holds `held` of it. */
export function mostOf({ custom_roles: reaches }: Entry, held: Reach): Reach {
  return reaches.includes(held) ? held : "none";
}

function withReaches(holdings: Holdings, changes: [permission: string, reach: Reach][]): Holdings {
  const changed = new Set(changes.map(([permission]) => permission));
  const merge = (list: string[], ...reaches: Reach[]): string[] => [
    ...list.filter((permission) => !changed.has(permission)),
    ...changes.filter(([, reach]) => reaches.includes(reach)).map(([permission]) => permission),
  ];
  return { permissions: merge(holdings.permissions, "all", "own"), own_only: merge(holdings.own_only, "own") };
}

function whyLimited(entry: Entry, most: Reach): string | undefined {
  if (!entry.custom_roles.includes("all")) return t("Only the owner can hold this.");
  if (most === "none") return t("You do not hold this, so you cannot give it.");
  return most === "own" ? t("You hold this only for your own, so you can give no more.") : undefined;
}

interface RowProps {
  entry: Entry;
  reach: Reach;
  most: Reach;
  onChange(reach: Reach): void;
}

function Row({ entry, reach, most, onChange }: RowProps): ReactNode {
  const { permission, description } = entry;
  const reason = whyLimited(entry, most);
  return (
    <div className="permission">
      <Check
        checked={reach !== "none"}
        disabled={most === "none" && reach === "none"}
        onCheckedChange={(isOn) => onChange(isOn ? most : "none")}
      >
        {t(description)}
        <span className="titled-detail">
          <code>{permission}</code>
          {reason && ` · ${reason}`}
        </span>
      </Check>
      {reach !== "none" && entry.custom_roles.includes("own") && (
        <Check
          aria-label={t("Own only: {permission}", { permission })}
          checked={reach === "own"}
          disabled={most !== "all"}
          onCheckedChange={(isOn) => onChange(isOn ? "own" : "all")}
        >
          {t("Own only")}
        </Check>
      )}
    </div>
  );
}

interface PermissionPickerProps {
  picked: Holdings;
  /** The role as it is saved. What it has may stay, even if the person could not have given it. */
  saved: Holdings | undefined;
  onChange(picked: Holdings): void;
}

export function PermissionPicker({ picked, saved, onChange }: PermissionPickerProps): ReactNode {
  const { access } = useWorkspace();
  const [q, setQ] = useState("");
  const groups = byKind(matching(access.catalogue, q));
  const isPicked = ({ permission }: Entry): boolean => picked.permissions.includes(permission);

  function most(entry: Entry): Reach {
    const given = mostOf(entry, reachOf(access, entry.permission));
    const kept = saved ? reachOf(saved, entry.permission) : "none";
    return isLess(given, kept) ? kept : given;
  }

  function group([kind, entries]: [string, Catalogue]): ReactNode {
    const open = entries.filter((entry) => most(entry) !== "none");
    const count = open.filter(isPicked).length;
    // Ticking a group leaves alone what is limited to one's own.
    const toggle = (isOn: boolean): void =>
      onChange(
        withReaches(
          picked,
          open
            .filter((entry) => isPicked(entry) !== isOn)
            .map((entry) => [entry.permission, isOn ? most(entry) : "none"]),
        ),
      );
    return (
      <div key={kind}>
        <div className="permission-group">
          <Check
            aria-label={t("All of {kind}", { kind: labelOf(kind) })}
            checked={count > 0 && (count === open.length || "indeterminate")}
            disabled={open.length === 0}
            onCheckedChange={(isOn) => toggle(isOn === true)}
          >
            {labelOf(kind)}
          </Check>
        </div>
        {entries.map((entry) => (
          <Row
            key={entry.permission}
            entry={entry}
            reach={reachOf(picked, entry.permission)}
            most={most(entry)}
            onChange={(reach) => onChange(withReaches(picked, [[entry.permission, reach]]))}
          />
        ))}
      </div>
    );
  }

  return (
    // Enter in the search box must not save the role.
    <fieldset className="field" onKeyDown={(event) => event.key === "Enter" && event.preventDefault()}>
      <legend>{t("Permissions")}</legend>
      {access.catalogue.length >= SEARCH_FROM && <SearchBox label={t("Search permissions")} onSearch={setQ} />}
      <div className="panel permissions">
        {groups.map(group)}
        {groups.length === 0 && <div className="permission">{t("Nothing matches.")}</div>}
      </div>
      <Text as="p" size="1" color="gray">
        {t("{count, number} of {total, number} ticked. “Own only” reaches just what the member created.", {
          count: picked.permissions.length,
          total: access.catalogue.length,
        })}
      </Text>
    </fieldset>
  );
}
