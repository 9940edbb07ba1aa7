import type { ButtonProps } from "@radix-ui/themes";
import { type UseQueryResult, useQuery } from "@tanstack/react-query";
import type { ReactNode } from "react";
import type { AddressStatus } from "../../contract/api/accounts.ts";
import { hasCode } from "../lib/errors.ts";
import { formatMoment } from "../lib/format.ts";
import { rich, t } from "../lib/i18n.ts";
import { refresh } from "../lib/queries.ts";
import { client, useUser } from "../lib/session.ts";
import { TaskButton } from "../ui/buttons.tsx";
import { Note } from "../ui/feedback.tsx";

export function useAddress(refetchInterval?: number): UseQueryResult<AddressStatus> {
  const enabled = !useUser().sso_workspace_id;
  return useQuery({ queryKey: ["address"], queryFn: () => client.me.addressStatus(), enabled, refetchInterval });
}

export function ResendLink(props: Pick<ButtonProps, "size">): ReactNode {
  const { email } = useUser();
  async function resend(): Promise<string> {
    if ((await client.auth.resendVerification()).sent) return t("Link sent to {email}.", { email });
    await refresh();
    return t("Your address is verified already, so no link was sent.");
  }
  return (
    <TaskButton {...props} task={resend}>
      {t("Send a new link")}
    </TaskButton>
  );
}

async function cancelChange(): Promise<string> {
  try {
    await client.me.cancelEmailChange();
    return t("The change is cancelled, and its link no longer works.");
  } catch (error) {
    if (!hasCode(error, "not_found")) throw error;
    return t("There was nothing to cancel: its link was used, or had stopped working.");
  } finally {
    await refresh();
  }
}

export function PendingChange(): ReactNode {
  const change = useAddress().data?.pending_change;
  if (!change) return null;
  const cancel = (
    <TaskButton size="1" task={cancelChange}>
      {t("Cancel the change")}
    </TaskButton>
  );
  return (
    <Note action={cancel}>
      {rich("Your address becomes {email} when the link that was mailed there is opened. It works until {time}.", {
        email: <bdi className="strong">{change.email}</bdi>,
        time: formatMoment(change.expires_at),
      })}
    </Note>
  );
}

/** For the dialog of an act that kills the link of a pending change. */
export function CancelsChange(): ReactNode {
  const change = useAddress().data?.pending_change;
  if (!change) return null;
  return (
    <Note tone="warning">
      {rich("This cancels the change of your address to {email}.", { email: <bdi>{change.email}</bdi> })}
    </Note>
  );
}
