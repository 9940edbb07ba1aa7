import { Flex } from "@radix-ui/themes";
import { useQuery } from "@tanstack/react-query";
import type { ReactNode } from "react";
import type { SsoConnection } from "../../client/index.ts";
import { leaveFor, moveToPublicAddress } from "../auth/trips.ts";
import { download } from "../lib/download.ts";
import { keepAdvice } from "../lib/errors.ts";
import { formatDate } from "../lib/format.ts";
import { t } from "../lib/i18n.ts";
import { useWorkspace } from "../lib/workspace.ts";
import { useHasGuests } from "../roles/use-roles.ts";
import { WorkspaceSwitch } from "../settings/workspace-switch.tsx";
import { ActionSection } from "../ui/action-section.tsx";
import { QuietButton, TaskButton } from "../ui/buttons.tsx";
import { Facts, When } from "../ui/cells.tsx";
import { FormDialog } from "../ui/dialog.tsx";
import { useDialog } from "../ui/dialog-host.tsx";
import { useEffects } from "../ui/effects.tsx";
import { Loaded, Note } from "../ui/feedback.tsx";
import { ConnectionDialog, PROTOCOLS } from "./connection-dialog.tsx";
import { nameIn, ToPaste, usePlanObstacle } from "./parts.tsx";

const WARN_MS = 30 * 86_400_000;

function RemoveProvider(): ReactNode {
  const { api } = useWorkspace();
  const effects = useEffects(api.dryRuns.deleteSso, {}, ["sso.removed"]);
  return (
    <FormDialog
      title={t("Remove single sign-on?")}
      description={t("The sessions that it opened end. People stay members, and can get a password by a reset.")}
      submit={t("Remove")}
      isDestructive
      effects={effects}
      onSubmit={() => api.sso.delete().then(() => t("Single sign-on is removed."))}
    />
  );
}

function Details({ saved }: { saved: SsoConnection }): ReactNode {
  const { api } = useWorkspace();
  const { open } = useDialog();
  const ends = saved.certificates.map(({ expires_at: end }) => end).sort();
  const last = ends.at(-1);
  const { own_certificate: certificate } = saved;

  async function test(): Promise<never> {
    await moveToPublicAddress();
    return leaveFor(await api.sso.beginTest().catch(keepAdvice), { purpose: "sso_test" });
  }

  const facts: [string, ReactNode][] = [
    [t("Protocol"), nameIn(PROTOCOLS, saved.type ?? "")],
    [t("Issuer"), saved.issuer],
    [t("First worked"), saved.tested_at ? <When key="when" time={saved.tested_at} /> : t("Not tested yet")],
  ];
  if (last) facts.push([t("Certificates expire"), ends.map(formatDate).join(", ")]);
  return (
    <>
      <Facts facts={facts} />
      {saved.set_by_former_owner && (
        <Note tone="warning">
          {t(
            "A former owner set this provider up, so it does not sign you in. If it is your organization’s, take it over under “Ways in”.",
          )}
        </Note>
      )}
      {last && Date.parse(last) < Date.now() + WARN_MS && (
        <Note tone="warning">
          {t(
            "From {date} the provider has no valid certificate, and nobody can sign in through it. Make a new one there, and give its metadata again.",
            { date: formatDate(last) },
          )}
        </Note>
      )}
      <ToPaste label={t("Sign-in link")} text={saved.sign_in_url} />
      <Flex gap="2" wrap="wrap">
        <TaskButton task={test}>{t("Test sign-in")}</TaskButton>
        {certificate && (
          <QuietButton onClick={() => download("saml-certificate.cer", "application/x-pem-file", certificate)}>
            {t("Download our certificate")}
          </QuietButton>
        )}
        <QuietButton color="red" highContrast={false} onClick={() => open(<RemoveProvider />)}>
          {t("Remove")}
        </QuietButton>
      </Flex>
    </>
  );
}

export function Connection(): ReactNode {
  const { workspace, api } = useWorkspace();
  const obstacle = usePlanObstacle("sso");
  const hasGuests = useHasGuests();
  const query = useQuery({ queryKey: [workspace.id, "sso"], queryFn: () => api.sso.get() });
  return (
    <Loaded query={query}>
      {(saved) => (
        <>
          <ActionSection
            title={t("Single sign-on")}
            description={t("People type their work address, and sign in at Okta, Entra or another provider.")}
            button={saved.type ? t("Change") : t("Set up")}
            dialog={<ConnectionDialog saved={saved} />}
            reason={saved.type ? undefined : obstacle}
          >
            {saved.type && <Details saved={saved} />}
          </ActionSection>
          <WorkspaceSwitch
            setting="require_sso"
            title={t("Require single sign-on")}
            description={t(
              "Everyone but you must then come through the provider, which shuts out people from other domains. API keys are not affected.",
            )}
            done={{ on: t("Single sign-on is now required."), off: t("Single sign-on is now optional.") }}
            reason={
              !workspace.require_sso && (obstacle ?? (!saved.tested_at && t("First make a test sign-in that works.")))
            }
          />
          {hasGuests && (
            <WorkspaceSwitch
              setting="sso_exempts_guests"
              title={t("Exempt guests")}
              description={t(
                "While single sign-on is required, guests can still sign in any other way. Required two-factor binds them all the same.",
              )}
              done={{ on: t("Guests are now exempt."), off: t("Guests are no longer exempt.") }}
            />
          )}
        </>
      )}
    </Loaded>
  );
}
