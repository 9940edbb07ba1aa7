import { Flex } from "@radix-ui/themes";
import { useQuery } from "@tanstack/react-query";
import type { ReactNode } from "react";
import { useLocation } from "wouter";
import type { ReceivedInvitation } from "../../client/index.ts";
import { sentences } from "../lib/format.ts";
import { rich, t } from "../lib/i18n.ts";
import { roleName } from "../lib/labels.ts";
import { refresh } from "../lib/queries.ts";
import { client, reloadUser, useAuthOptions } from "../lib/session.ts";
import { QuietButton, TaskButton } from "../ui/buttons.tsx";
import { Note, Problem } from "../ui/feedback.tsx";
import { toast } from "../ui/toast.tsx";
import { ResendLink } from "./address.tsx";
import { type Joinable, type Offers, offersTo, useOffers } from "./offers.ts";

interface JoinProps {
  /** Takes the place of opening the workspace in the dashboard. */
  onJoin?(workspaceId: string): Promise<void>;
}

function useArrival({ onJoin }: JoinProps): (workspace: { id: string; name: string }) => Promise<string> {
  const [, navigate] = useLocation();
  return async ({ id, name }) => {
    if (onJoin) await onJoin(id);
    else {
      navigate(`/w/${id}/members`);
      await refresh();
    }
    return t("You joined {workspace}.", { workspace: name });
  };
}

function Offer({ invitation, onJoin }: JoinProps & { invitation: ReceivedInvitation }): ReactNode {
  const { id, workspace, role_id, role_name, invited_by: inviter } = invitation;
  const arrive = useArrival({ onJoin });

  async function accept(): Promise<string> {
    await client.myInvitations.accept({ id });
    return arrive(workspace);
  }

  async function decline(): Promise<string> {
    await client.myInvitations.decline({ id });
    await refresh();
    return t("Invitation declined.");
  }

  const choices = (
    <Flex gap="2">
      <TaskButton size="1" task={accept} aria-label={t("Join {workspace}", { workspace: workspace.name })}>
        {t("Join")}
      </TaskButton>
      <TaskButton
        size="1"
        task={decline}
        aria-label={t("Decline the invitation to {workspace}", { workspace: workspace.name })}
      >
        {t("Decline")}
      </TaskButton>
    </Flex>
  );
  return (
    <Note action={choices}>
      {rich(
        "{inviter} invited you to {workspace} as {role, select, owner {the owner} admin {an admin} user {a user} other {“{roleName}”}}.",
        {
          inviter: <bdi>{inviter.name}</bdi>,
          workspace: <strong>{workspace.name}</strong>,
          role: role_id,
          roleName: roleName(role_id, role_name),
        },
      )}
    </Note>
  );
}

function DomainOffer({ workspace, onJoin }: JoinProps & { workspace: Joinable }): ReactNode {
  const arrive = useArrival({ onJoin });
  const { id, name, domain } = workspace;

  async function join(): Promise<string> {
    await client.joinable.join({ id });
    return arrive(workspace);
  }

  const button = (
    <TaskButton size="1" task={join} aria-label={t("Join {workspace}", { workspace: name })}>
      {t("Join")}
    </TaskButton>
  );
  return (
    <Note action={button}>
      {rich("With your address at {domain}, you can join {workspace}.", { domain, workspace: <strong>{name}</strong> })}
    </Note>
  );
}

function Unverified({ isInvited }: { isInvited: boolean }): ReactNode {
  const hasMail = useAuthOptions()?.mail_configured;
  if (!hasMail) return isInvited && <Note>{t("An invitation waits for your address. Open its link to join.")}</Note>;
  return (
    <Note tone="warning" action={<ResendLink size="1" />}>
      {sentences(
        t("Your address is not verified yet."),
        isInvited
          ? t("An invitation waits for it. To join, open either of the two links that are in your inbox.")
          : t("Open the link that is in your inbox. Any invitations then show here."),
      )}
    </Note>
  );
}

function OfferList({ offers: { invitations, joinable }, onJoin }: JoinProps & { offers: Offers }): ReactNode {
  return (
    <>
      {invitations.map((invitation) => (
        <Offer key={invitation.id} invitation={invitation} onJoin={onJoin} />
      ))}
      {joinable.map((workspace) => (
        <DomainOffer key={workspace.id} workspace={workspace} onJoin={onJoin} />
      ))}
    </>
  );
}

/** What this account could join, or what it takes to see that. `workspaceId` leaves the other workspaces out. */
export function ReceivedInvitations({ onJoin, workspaceId }: JoinProps & { workspaceId?: string }): ReactNode {
  // The account may have changed in another tab.
  useQuery({ queryKey: ["me"], queryFn: () => reloadUser().then(() => null), refetchOnReconnect: true });
  const { data, error } = useOffers();
  if (!data) return <Problem error={error} />;
  if (!data.address.proved) return <Unverified isInvited={data.address.invited} />;
  return <OfferList offers={workspaceId ? offersTo(workspaceId, data) : data} onJoin={onJoin} />;
}

export function OfferBanner({ offers, onPutOff }: { offers: Offers; onPutOff(): void }): ReactNode {
  function putOff(): void {
    onPutOff();
    toast(t("It waits on your account page."));
  }
  return (
    <Flex direction="column" gap="2">
      <OfferList offers={offers} />
      <Flex justify="end">
        <QuietButton size="1" onClick={putOff}>
          {t("Not now")}
        </QuietButton>
      </Flex>
    </Flex>
  );
}
