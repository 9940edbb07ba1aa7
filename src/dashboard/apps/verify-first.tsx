import { Button } from "@radix-ui/themes";
import { type ReactNode, useEffect, useEffectEvent } from "react";
import { PendingChange, ResendLink, useAddress } from "../account/address.tsx";
import { Confined } from "../auth/confined.tsx";
import { t } from "../lib/i18n.ts";
import { reloadUser, useUser } from "../lib/session.ts";
import { linkOpenedAt } from "../lib/storage.ts";
import { QuietButton, useTask } from "../ui/buttons.tsx";
import { deferred } from "../ui/deferred.tsx";
import { useDialog } from "../ui/dialog-host.tsx";
import { AuthPage } from "../ui/page.tsx";
import { toast } from "../ui/toast.tsx";
import { OtherAccount } from "./choose-workspace.tsx";

const ChangeEmail = deferred<object>(async () => (await import("../account/credentials.tsx")).ChangeEmail);

const RECHECK_MS = 10_000;

/** For an app that takes only proved addresses. It carries on by itself, wherever the link is opened. */
export function VerifyFirst({ onVerified }: { onVerified?(): unknown }): ReactNode {
  const { email, email_verified: wasOpenedElsewhere, sso_workspace_id: confinedTo } = useUser();
  const { open } = useDialog();
  const { run, isPending } = useTask();
  const { data: address, refetch } = useAddress(RECHECK_MS);

  async function carryOn(): Promise<undefined> {
    await reloadUser();
    onVerified?.();
  }
  async function check(): Promise<undefined> {
    if ((await refetch({ throwOnError: true })).data?.proved) return carryOn();
    toast(t("Your address is not verified yet. Open the link first."), "problem");
  }
  const onProved = useEffectEvent(() => run(carryOn));
  useEffect(() => {
    if (address?.proved) onProved();
  }, [address?.proved]);
  useEffect(() => {
    const onStorage = ({ key }: StorageEvent): unknown => key === linkOpenedAt.key && !confinedTo && refetch();
    addEventListener("storage", onStorage);
    return () => removeEventListener("storage", onStorage);
  }, [refetch, confinedTo]);

  const description = wasOpenedElsewhere
    ? t(
        "The link for {email} was opened somewhere else, so we cannot tell that it was you. Sign in there, or open a link in this browser.",
        { email },
      )
    : t("Open the link that we mailed to {email}. This page then carries on.", { email });
  return (
    <AuthPage title={t("Verify your email address")} description={description} footer={<OtherAccount />}>
      {confinedTo ? (
        <Confined />
      ) : (
        <>
          <PendingChange />
          <Button size="3" loading={isPending} onClick={() => run(check)}>
            {t("I have opened the link")}
          </Button>
          <ResendLink size="3" />
          <QuietButton size="3" onClick={() => open(<ChangeEmail />)}>
            {t("Change the address")}
          </QuietButton>
        </>
      )}
    </AuthPage>
  );
}
