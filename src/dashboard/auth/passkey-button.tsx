import { useMutation } from "@tanstack/react-query";
import { KeyRound } from "lucide-react";
import { type ReactNode, useEffect, useEffectEvent } from "react";
import { t } from "../lib/i18n.ts";
import { client } from "../lib/session.ts";
import { QuietButton } from "../ui/buttons.tsx";
import { Problem } from "../ui/feedback.tsx";
import type { FirstFactor } from "./second-factor.tsx";
import { askForPasskey, loadWebAuthn } from "./webauthn.ts";

/** Well before a challenge expires. */
const RENEW_MS = 10 * 60_000;

type Credential = Awaited<ReturnType<typeof askForPasskey>>;

/** Offers passkeys in the address field's own suggestions, until the function that it gives is called. */
function offerInAutofill(onPick: (credential: Credential) => void): () => void {
  let isOffered = true;
  let cancel = (): void => {};
  async function offer(): Promise<void> {
    const { browserSupportsWebAuthnAutofill, startAuthentication, WebAuthnAbortService } = await loadWebAuthn();
    if (!(await browserSupportsWebAuthnAutofill())) return;
    const optionsJSON = await client.passkeys.beginSignIn();
    if (!isOffered) return;
    cancel = () => WebAuthnAbortService.cancelCeremony();
    const credential = await startAuthentication({ optionsJSON, useBrowserAutofill: true });
    if (isOffered) onPick(credential);
  }
  // Nobody asked for this, so nobody is told when it fails.
  const renew = (): void => void offer().catch(() => {});
  const timer = setInterval(renew, RENEW_MS);
  renew();
  return () => {
    isOffered = false;
    clearInterval(timer);
    cancel();
  };
}

interface PasskeyButtonProps {
  hasAutofill: boolean;
  onAnswer(answer: FirstFactor): unknown;
}

export function PasskeyButton({ hasAutofill, onAnswer }: PasskeyButtonProps): ReactNode {
  const { mutate, isPending, isSuccess, error, variables } = useMutation({
    mutationFn: async (picked: Credential | undefined) =>
      onAnswer(
        await client.passkeys.signIn({ credential: picked ?? (await askForPasskey(client.passkeys.beginSignIn())) }),
      ),
  });
  const onPick = useEffectEvent(mutate);
  // A browser holds one request at a time. One that autofill answered is not offered again, or a refusal could loop.
  const isIdle = hasAutofill && !isPending && !isSuccess && !variables;
  useEffect(() => (isIdle ? offerInAutofill(onPick) : undefined), [isIdle]);
  return (
    <>
      <QuietButton size="3" loading={isPending} onClick={() => mutate(undefined)}>
        <KeyRound /> {t("Sign in with a passkey")}
      </QuietButton>
      <Problem error={error} />
    </>
  );
}
