import { useQuery } from "@tanstack/react-query";
import { type ReactNode, useState } from "react";
import type { Domain } from "../../client/index.ts";
import { formatList, sentences } from "../lib/format.ts";
import { t } from "../lib/i18n.ts";
import { collect } from "../lib/queries.ts";
import { useAuthOptions } from "../lib/session.ts";
import { fromServer } from "../lib/words.ts";
import { useWorkspace } from "../lib/workspace.ts";
import { ActionSection } from "../ui/action-section.tsx";
import { QuietButton } from "../ui/buttons.tsx";
import { Tag, Titled } from "../ui/cells.tsx";
import { FormDialog, type Outcome } from "../ui/dialog.tsx";
import { useDialog } from "../ui/dialog-host.tsx";
import { useEffects } from "../ui/effects.tsx";
import { Note, Problem } from "../ui/feedback.tsx";
import { Input, SelectInput } from "../ui/fields.tsx";
import type { Values } from "../ui/form.tsx";
import { RowMenu } from "../ui/row-menu.tsx";
import { type Column, PanelTable } from "../ui/table.tsx";
import { nameIn, ToPaste, useJoinObstacle, useRoleOptions } from "./parts.tsx";
import { useScimTokens } from "./scim-tokens.tsx";
import { useSponsorships } from "./ways-in.tsx";

function Verify({ domain: { id, domain, txt_name, txt_value } }: { domain: Domain }): ReactNode {
  const { api } = useWorkspace();
  const [problem, setProblem] = useState<string>();
  async function verify(): Promise<string | undefined> {
    const found = await api.domains.verify({ id });
    setProblem(found.problem ?? undefined);
    return found.problem ? undefined : t("{domain} is verified.", { domain });
  }
  return (
    <FormDialog
      title={t("Verify {domain}", { domain })}
      description={t("Add this TXT record where the domain’s DNS is managed.")}
      submit={t("Verify")}
      dismiss={t("Later")}
      isWide
      onSubmit={verify}
    >
      <ToPaste label={t("Name")} text={txt_name} />
      <ToPaste label={t("Value")} text={txt_value} />
      {problem && <Note tone="warning">{fromServer(problem)}</Note>}
    </FormDialog>
  );
}

function AddDomain(): ReactNode {
  const { api } = useWorkspace();
  const add = async (values: Values): Promise<Outcome> => (
    <Verify domain={await api.domains.create({ domain: values.text("domain") })} />
  );
  return (
    <FormDialog
      title={t("Add a domain")}
      description={t("Next you prove that it is yours, with a DNS record.")}
      submit={t("Add domain")}
      onSubmit={add}
    >
      <Input
        name="domain"
        label={t("Domain")}
        placeholder="example.com"
        hint={t("This does not cover its subdomains. Add each of those too.")}
        required
      />
    </FormDialog>
  );
}

function JoinState({ domain }: { domain: Domain }): ReactNode {
  const [roles, obstacle, options] = [useRoleOptions(), useJoinObstacle(domain.auto_join_role_id), useAuthOptions()];
  const ways = useSponsorships().data;
  if (!domain.auto_join_role_id) return t("Off");
  const role = nameIn(roles, domain.auto_join_role_id);
  const isStopped = ways?.some(({ id, stands }) => id === domain.id && !stands);
  const own =
    domain.status === "pending"
      ? t("The domain is not verified.")
      : isStopped && t("It waits for you to take it over.");
  const reason = own || obstacle;
  if (reason)
    return (
      <Titled
        title={t("Nobody for now")}
        detail={sentences(reason, t("Otherwise they would join as {role}.", { role }))}
      />
    );
  const providers =
    options?.mail_configured === false &&
    formatList(
      options.providers.map(({ name }) => name),
      "disjunction",
    );
  return (
    <Titled
      title={role}
      detail={providers && t("With no mail, only people who sign in with {providers}.", { providers })}
    />
  );
}

function Joining({
  domain: { id, domain, auto_join_role_id: saved, listed_only: isLimited },
}: {
  domain: Domain;
}): ReactNode {
  const { api } = useWorkspace();
  const roles = useRoleOptions();
  const obstacle = useJoinObstacle();
  async function save(values: Values): Promise<string> {
    const now = await api.domains.update({ id, auto_join_role_id: values.optional("auto_join_role_id") });
    return now.auto_join_role_id && obstacle ? t("Saved, but nobody can join for now.") : t("Saved.");
  }
  const description = isLimited
    ? t(
        "People in your directory with a verified address at {domain} are offered this workspace, while it has seats. Someone who was removed is not.",
        { domain },
      )
    : t(
        "People with a verified address at {domain} are offered this workspace, while it has seats. Someone who was removed is not.",
        { domain },
      );
  return (
    <FormDialog title={t("Let people join")} description={description} submit={t("Save")} onSubmit={save}>
      {obstacle && <Note tone="warning">{sentences(t("Nobody can join this way for now."), obstacle)}</Note>}
      <SelectInput
        name="auto_join_role_id"
        label={t("They join as")}
        options={[["", t("Nobody may join")], ...roles]}
        defaultValue={saved ?? ""}
      />
    </FormDialog>
  );
}

function Listing({ domain: { id, domain, listed_only: isOn } }: { domain: Domain }): ReactNode {
  const { api } = useWorkspace();
  const description = isOn
    ? t(
        "Anyone at {domain} can then join by single sign-on, or by the domain if it is open, whether or not your directory lists them.",
        { domain },
      )
    : t(
        "Only people whom your directory lists can then join by their address at {domain}, or by a first single sign-on. Members stay, and invitations still work.",
        { domain },
      );
  return (
    <FormDialog
      title={isOn ? t("Stop limiting {domain}?", { domain }) : t("Limit {domain} to your directory?", { domain })}
      description={description}
      submit={isOn ? t("Stop limiting") : t("Limit")}
      onSubmit={() => api.domains.update({ id, listed_only: !isOn }).then(() => t("Saved."))}
    />
  );
}

/** A directory removes only those whom it lists, so a domain should be limited exactly when there is one. */
function ListingAdvice({ domain }: { domain: Domain }): ReactNode {
  const { open } = useDialog();
  const tokens = useScimTokens().data;
  const { domain: name, status, listed_only: isOn } = domain;
  if (!tokens || status === "pending" || isOn === tokens.length > 0) return null;
  const label = isOn ? t("Stop limiting {domain}", { domain: name }) : t("Limit {domain}", { domain: name });
  const button = (
    <QuietButton size="1" aria-label={label} onClick={() => open(<Listing domain={domain} />)}>
      {isOn ? t("Stop limiting") : t("Limit")}
    </QuietButton>
  );
  return (
    <Note tone={isOn ? "warning" : "info"} action={button}>
      {isOn
        ? t("{domain} is limited to your directory, and none is connected. Newcomers there need an invitation.", {
            domain: name,
          })
        : t(
            "Your directory removes only the people whom it lists. Limit {domain} to them, so that nobody else joins uninvited.",
            { domain: name },
          )}
    </Note>
  );
}

function RemoveDomain({ domain: { id, domain, status } }: { domain: Domain }): ReactNode {
  const { api } = useWorkspace();
  const effects = useEffects(api.dryRuns.deleteDomain, { id });
  return (
    <FormDialog
      title={t("Remove {domain}?", { domain })}
      description={
        status === "pending"
          ? t("It is not verified, so nobody is affected.")
          : t(
              "People there stay members, but can no longer join by it or use single sign-on, and the sessions that it opened end.",
            )
      }
      submit={t("Remove domain")}
      isDestructive
      effects={effects}
      onSubmit={() => api.domains.delete({ id }).then(() => t("Domain removed."))}
    />
  );
}

function DomainMenu({ domain }: { domain: Domain }): ReactNode {
  const hasDirectory = Boolean(useScimTokens().data?.length);
  const first =
    domain.status === "pending"
      ? { label: t("Verify"), dialog: <Verify domain={domain} /> }
      : { label: t("Let people join"), dialog: <Joining domain={domain} /> };
  const listing = domain.status !== "pending" &&
    (hasDirectory || domain.listed_only) && {
      label: domain.listed_only ? t("Stop limiting to the directory") : t("Limit to the directory"),
      dialog: <Listing domain={domain} />,
    };
  return (
    <RowMenu
      subject={domain.domain}
      items={[first, listing, { label: t("Remove"), dialog: <RemoveDomain domain={domain} />, isDestructive: true }]}
    />
  );
}

export function Domains(): ReactNode {
  const { workspace, api } = useWorkspace();
  const { data, error } = useQuery({
    queryKey: [workspace.id, "domains"],
    queryFn: () => collect(api.domains.list.all()),
  });
  const columns: Column<Domain>[] = [
    {
      title: t("Domain"),
      cell: ({ domain, listed_only: isOn }) => (
        <Titled title={domain} detail={isOn && t("Only people in the directory")} />
      ),
    },
    { title: t("Status"), cell: ({ status }) => <Tag value={status} /> },
    {
      title: t("People join as"),
      cell: (domain) => <JoinState domain={domain} />,
      isLabelled: true,
    },
  ];
  return (
    <ActionSection
      title={t("Domains")}
      description={t("Your provider is trusted only for addresses at the domains that you verify.")}
      button={t("Add a domain")}
      dialog={<AddDomain />}
    >
      <Problem error={error} />
      {workspace.require_sso && data?.every(({ status }) => status === "pending") && (
        <Note tone="warning">
          {t(
            "Single sign-on is required and no domain is verified, so only you can get in. Verify a domain, or stop requiring single sign-on.",
          )}
        </Note>
      )}
      <PanelTable
        label={t("Domains")}
        items={data}
        columns={columns}
        actions={(each) => <DomainMenu domain={each} />}
      />
      {data?.map((each) => (
        <ListingAdvice key={each.id} domain={each} />
      ))}
    </ActionSection>
  );
}
