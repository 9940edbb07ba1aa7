import { VisuallyHidden } from "@radix-ui/themes";
import { Check, Minus, SearchX } from "lucide-react";
import type { ReactNode } from "react";
import type { RoleDetails } from "../../client/index.ts";
import type { Reach } from "../../contract/permissions.ts";
import { useKept } from "../lib/history.ts";
import { t } from "../lib/i18n.ts";
import { labelOf, roleName } from "../lib/labels.ts";
import { byKind, useWorkspace } from "../lib/workspace.ts";
import { Titled } from "../ui/cells.tsx";
import { Blank } from "../ui/feedback.tsx";
import { SearchBox } from "../ui/filters.tsx";
import { Section } from "../ui/page.tsx";
import { type Catalogue, matching } from "./permission-search.ts";
import { reachOf } from "./reach.ts";
import { RoleFilter } from "./role-filter.tsx";

function ReachCell({ reach }: { reach: Reach }): ReactNode {
  if (reach === "own") return <td>{t("Own only")}</td>;
  return (
    <td>
      {reach === "all" ? <Check className="yes" /> : <Minus className="no" />}
      <VisuallyHidden>{reach === "all" ? t("Yes") : t("No")}</VisuallyHidden>
    </td>
  );
}

interface GridProps {
  catalogue: Catalogue;
  roles: RoleDetails[];
  showsKeys: boolean;
}

/** It scrolls both ways under its headings, so any cell can be read with its role and its permission. */
function Grid({ catalogue, roles, showsKeys }: GridProps): ReactNode {
  return (
    // biome-ignore lint/a11y/noNoninteractiveTabindex: a keyboard must be able to scroll it
    <section className="panel matrix-frame" aria-label={t("Permission matrix")} tabIndex={0}>
      <table className="table matrix" aria-label={t("Permissions by role")}>
        <thead>
          <tr>
            <th scope="col">{t("Permission")}</th>
            {roles.map(({ id, name }) => (
              <th key={id} scope="col" title={roleName(id, name)}>
                <bdi>{roleName(id, name)}</bdi>
              </th>
            ))}
            {showsKeys && <th scope="col">{t("API key")}</th>}
          </tr>
        </thead>
        {byKind(catalogue).map(([kind, entries]) => (
          <tbody key={kind}>
            <tr>
              <th scope="rowgroup" colSpan={roles.length + (showsKeys ? 2 : 1)}>
                <span>{labelOf(kind)}</span>
              </th>
            </tr>
            {entries.map(({ permission, description, scope }) => (
              <tr key={permission}>
                <th scope="row">
                  <Titled title={t(description)} detail={<code>{permission}</code>} />
                </th>
                {roles.map((role) => (
                  <ReachCell key={role.id} reach={reachOf(role, permission)} />
                ))}
                {showsKeys && <ReachCell reach={scope ? "all" : "none"} />}
              </tr>
            ))}
          </tbody>
        ))}
      </table>
    </section>
  );
}

export function Matrix({ roles }: { roles: RoleDetails[] }): ReactNode {
  const [q, setQ] = useKept("q", "");
  const [roleId, setRoleId] = useKept<string | undefined>("roleId", undefined);
  const catalogue = matching(useWorkspace().access.catalogue, q);
  const only = roles.find(({ id }) => id === roleId);
  return (
    <Section
      isBare
      title={t("Permissions")}
      description={t("What each role may do, and what an API key can be given.")}
    >
      <div className="toolbar matrix-tools">
        <SearchBox label={t("Search permissions")} initial={q} onSearch={setQ} />
        <RoleFilter label={t("Roles to show")} roleId={only?.id} onChange={setRoleId} />
      </div>
      {catalogue.length > 0 ? (
        <Grid catalogue={catalogue} roles={only ? [only] : roles} showsKeys={!only} />
      ) : (
        <div className="panel">
          <Blank icon={SearchX} title={t("Nothing matches")} text={t("Try another search.")} />
        </div>
      )}
    </Section>
  );
}
