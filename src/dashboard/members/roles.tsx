import { VisuallyHidden } from "@radix-ui/themes";
import { Check, Minus } from "lucide-react";
import type { ReactNode } from "react";
import { type Reach, ROLES } from "../../contract/permissions.ts";
import { capitalize, humanize, withArticle } from "../lib/format.ts";
import { byKind, useWorkspace } from "../lib/workspace.ts";
import { Titled } from "../ui/cells.tsx";
import { Page } from "../ui/page.tsx";

function ReachCell({ reach }: { reach: Reach }): ReactNode {
  if (reach === "own") return <td>Own only</td>;
  return (
    <td>
      {reach === "all" ? <Check className="yes" /> : <Minus className="no" />}
      <VisuallyHidden>{reach === "all" ? "Yes" : "No"}</VisuallyHidden>
    </td>
  );
}

export function Roles(): ReactNode {
  const { catalogue, role: own } = useWorkspace().access;
  const description = `What each role may do, and what an API key can be given.${own ? ` You are ${withArticle(own)}.` : ""}`;
  return (
    <Page title="Roles" description={description}>
      <div className="panel">
        <table className="table matrix" aria-label="Permissions by role">
          <thead>
            <tr>
              {["Permission", ...ROLES.map(capitalize), "API key"].map((title) => (
                <th key={title} scope="col">
                  {title}
                </th>
              ))}
            </tr>
          </thead>
          {byKind(catalogue).map(([kind, entries]) => (
            <tbody key={kind}>
              <tr>
                <th scope="rowgroup" colSpan={ROLES.length + 2}>
                  {humanize(kind)}
                </th>
              </tr>
              {entries.map(({ permission, description, roles, scope }) => (
                <tr key={permission}>
                  <th scope="row">
                    <Titled title={description} detail={<code>{permission}</code>} />
                  </th>
                  {ROLES.map((role) => (
                    <ReachCell key={role} reach={roles[role]} />
                  ))}
                  <ReachCell reach={scope ? "all" : "none"} />
                </tr>
              ))}
            </tbody>
          ))}
        </table>
      </div>
    </Page>
  );
}
