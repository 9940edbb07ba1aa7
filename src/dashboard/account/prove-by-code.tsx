import { Flex } from "@radix-ui/themes";
import { useMutation } from "@tanstack/react-query";
import { type KeyboardEvent, type ReactNode, useState } from "react";
import { t } from "../lib/i18n.ts";
import { client, useUser } from "../lib/session.ts";
import { QuietButton } from "../ui/buttons.tsx";
import { Problem } from "../ui/feedback.tsx";
import { Input } from "../ui/fields.tsx";
import { keepProof } from "./held-proof.ts";

/** It stands inside the act's own form, and so cannot be one. */
export function ProveByCode(): ReactNode {
  const { email } = useUser();
  // Undefined until one was sent.
  const [code, setCode] = useState<string>();
  const { mutate, isPending, error } = useMutation({ mutationFn: (work: () => Promise<void>) => work() });
  const send = (): void => mutate(() => client.emailCode.send({ email }).then(() => setCode("")));
  const prove = (): void => mutate(() => client.emailCode.prove({ code: code ?? "" }).then(keepProof));

  function proveOnEnter(event: KeyboardEvent): void {
    if (event.key !== "Enter") return;
    event.preventDefault();
    if (code && !isPending) prove();
  }

  const isSent = code !== undefined;
  return (
    <>
      {isSent && (
        <Input
          name="mailed_code"
          label={t("Mailed code")}
          hint={t("Enter the six digits that were mailed to {email}.", { email })}
          autoComplete="one-time-code"
          inputMode="numeric"
          autoFocus
          value={code}
          onChange={({ target }) => setCode(target.value)}
          onKeyDown={proveOnEnter}
        />
      )}
      <Flex gap="2" wrap="wrap">
        {isSent && (
          <QuietButton disabled={isPending || !code} onClick={prove}>
            {t("Confirm code")}
          </QuietButton>
        )}
        <QuietButton disabled={isPending} onClick={send}>
          {isSent ? t("Send a new code") : t("Confirm with a mailed code")}
        </QuietButton>
      </Flex>
      <Problem error={error} />
    </>
  );
}
