import { type UseQueryResult, useQuery } from "@tanstack/react-query";
import type { ReactNode } from "react";
import type { Sponsorship } from "../../contract/api/sponsorships.ts";
import { sentences } from "../lib/format.ts";
import { msg, t } from "../lib/i18n.ts";
import { collect } from "../lib/queries.ts";
import { useWorkspace } from "../lib/workspace.ts";
import { QuietButton } from "../ui/buttons.tsx";
import { Tag, Titled } from "../ui/cells.tsx";
import { FormDialog } from "../ui/dialog.tsx";
import { useDialog } from "../ui/dialog-host.tsx";
import { Problem } from "../ui/feedback.tsx";
import { Section } from "../ui/page.tsx";
import { type Column, PanelTable } from "../ui/table.tsx";
import { useJoinObstacle } from "./parts.tsx";
import { titleOf } from "./way-names.ts";

const REPLACE = msg("Give your directory a new token, then revoke this one.");

function stateOf(
  { type, stands, is_yours: isYours, sponsor_email: email }: Sponsorship,
  joinObstacle?: string,
): [string, string?] {
  if (type === "domain" && stands && joinObstacle) return ["idle", joinObstacle];
  if (isYours) return ["active"];
  if (stands)
    return ["active", sentences(t("Stops if they leave or are demoted."), type === "scim_token" && t(REPLACE))];
  switch (type) {
    case "domain":
    case "join_link":
      return ["stopped", t("Nobody can join this way.")];
    case "sso":
      return email
        ? ["limited", t("Signs in only people whom they could invite now, which may be nobody.")]
        : ["stopped", t("Nobody can sign in this way.")];
    case "role_mappings":
      return [
        "limited",
        email
          ? t("Still lowers roles, and gives only those that they could give now.")
          : t("Still lowers roles, and gives none."),
      ];
    case "scim_token":
      return ["limited", sentences(t("Still removes leavers, and adds nobody."), t(REPLACE))];
  }
}

/** What the owner should make sure of first. */
function cautionOf({ type, name }: Sponsorship): string {
  if (type === "domain")
    return t("People at {domain} then join in the role shown under Domains. Check that role first.", { domain: name });
  if (type === "sso")
    return t(
      "Whoever controls {provider} can then sign in as anyone at your domains, you included. Go on only if your organization controls it, and the former owner no longer does.",
      { provider: name },
    );
  return t(
    "The roles shown under Groups and roles then apply in full, which may raise members at once. Check them first.",
  );
}

function TakeOver({ way }: { way: Sponsorship }): ReactNode {
  const { api } = useWorkspace();
  const { open } = useDialog();
  // Its maker may still know a token or a link, so that is replaced instead.
  if (way.is_yours || way.type === "scim_token" || way.type === "join_link") return null;
  const dialog = (
    <FormDialog
      title={t("Take over “{name}”?", { name: titleOf(way) })}
      description={cautionOf(way)}
      submit={t("Take over")}
      onSubmit={() => api.sponsorships.takeOver({ id: way.id }).then(() => t("You are now responsible for it."))}
    />
  );
  return (
    <QuietButton size="1" aria-label={t("Take over: {name}", { name: titleOf(way) })} onClick={() => open(dialog)}>
      {t("Take over")}
    </QuietButton>
  );
}

function sponsorOf({ is_yours: isYours, sponsor_id: id, sponsor_email: email }: Sponsorship): string {
  return isYours ? t("You") : (email ?? (id ? t("A former member") : t("Nobody")));
}

const columnsFor = (joinObstacle?: string): Column<Sponsorship>[] => [
  { title: t("Way in"), cell: (way) => <Titled title={titleOf(way)} detail={stateOf(way, joinObstacle)[1]} /> },
  { title: t("Status"), cell: (way) => <Tag value={stateOf(way, joinObstacle)[0]} /> },
  { title: t("Responsible"), cell: sponsorOf, isLabelled: true },
];

export function useSponsorships(): UseQueryResult<Sponsorship[]> {
  const { workspace, api } = useWorkspace();
  return useQuery({
    queryKey: [workspace.id, "sponsorships"],
    queryFn: () => collect(api.sponsorships.list.all({ limit: 100 })),
  });
}

export function WaysIn(): ReactNode {
  const { data = [], error } = useSponsorships();
  const columns = columnsFor(useJoinObstacle());
  if (data.length === 0) return <Problem error={error} />;
  const isInherited = data.some((way) => !way.is_yours && way.type !== "join_link");
  const takeOver: Column<Sponsorship> = { title: t("What to do"), cell: (way) => <TakeOver way={way} /> };
  return (
    <Section
      title={t("Ways in")}
      description={t(
        "Whoever sets one up is responsible for it. It lets in only people whom that person could still invite.",
      )}
    >
      <PanelTable label={t("Ways in")} items={data} columns={isInherited ? [...columns, takeOver] : columns} />
    </Section>
  );
}
