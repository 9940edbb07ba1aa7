import { Flex, Text } from "@radix-ui/themes";
import { type UseQueryResult, useMutation, useQuery } from "@tanstack/react-query";
import type { ComponentProps, ReactNode } from "react";
import type { Client, Identity, Passkey } from "../../client/index.ts";
import { leaveFor } from "../auth/trips.ts";
import { askForPasskey, usePasskeyObstacle } from "../auth/webauthn.ts";
import { formatMoment, sentences } from "../lib/format.ts";
import { msg, t } from "../lib/i18n.ts";
import { collect } from "../lib/queries.ts";
import { client, isViewing, useAuthOptions, useUser } from "../lib/session.ts";
import { useStore } from "../lib/store.ts";
import { QuietButton } from "../ui/buttons.tsx";
import { FormDialog } from "../ui/dialog.tsx";
import { Note, Problem } from "../ui/feedback.tsx";
import { CodeInput, PasswordInput } from "../ui/fields.tsx";
import { heldProof, keepProof } from "./held-proof.ts";
import { ProveByCode } from "./prove-by-code.tsx";

export function usePasskeys(): UseQueryResult<Passkey[]> {
  const enabled = !useUser().sso_workspace_id && !isViewing;
  return useQuery({ queryKey: ["passkeys"], queryFn: () => collect(client.passkeys.list.all()), enabled });
}

export function useIdentities(): UseQueryResult<Identity[]> {
  return useQuery({ queryKey: ["identities"], queryFn: () => collect(client.identities.list.all()) });
}

export function useSecondFactors(): UseQueryResult<Awaited<ReturnType<Client["mfa"]["status"]>>> {
  return useQuery({ queryKey: ["mfa"], queryFn: () => client.mfa.status() });
}

async function proveByPasskey(): Promise<void> {
  keepProof(await client.passkeys.prove({ credential: await askForPasskey(client.passkeys.beginProof()) }));
}

async function proveAt(provider: string, resume: string): Promise<void> {
  const back = location.pathname === "/account" ? { returnTo: `/account?resume=${resume}` } : {};
  await leaveFor(await client.identities.beginProof({ provider }), { purpose: "prove", ...back });
}

interface OtherProofsProps {
  lead: string;
  /** Left out where a provider will not do. */
  resume?: string;
  /** Shown if there is nothing to offer. */
  advice?: string;
}

function OtherProofs({ lead, resume, advice }: OtherProofsProps): ReactNode {
  const { has_password: hasPassword } = useUser();
  const [passkeys, linked] = [usePasskeys().data, useIdentities().data];
  const hasPasskey = usePasskeyObstacle() === undefined && Boolean(passkeys?.length);
  // These two never ask for their own password again, so they serve only an account that has nothing better.
  const serves = (id: string): boolean => !(hasPassword || hasPasskey) || !["google", "github"].includes(id);
  const options = useAuthOptions();
  const takesCode = options?.email_code && resume && !hasPassword && passkeys?.length === 0;
  const providers = (options?.providers ?? []).filter(
    ({ id }) => resume && serves(id) && linked?.some(({ provider }) => provider === id),
  );
  const { mutate, isPending, error } = useMutation({ mutationFn: (prove: () => Promise<void>) => prove() });
  if (!hasPasskey && !takesCode && providers.length === 0)
    return advice && passkeys && linked && <Note tone="warning">{advice}</Note>;
  return (
    <div className="field">
      <Text size="2" color="gray">
        {lead}
      </Text>
      {takesCode && <ProveByCode />}
      <Flex gap="2" wrap="wrap">
        {hasPasskey && (
          <QuietButton disabled={isPending} onClick={() => mutate(proveByPasskey)}>
            {t("Confirm with a passkey")}
          </QuietButton>
        )}
        {providers.map(({ id, name }) => (
          <QuietButton key={id} disabled={isPending} onClick={() => mutate(() => proveAt(id, resume ?? ""))}>
            {t("Confirm with {provider}", { provider: name })}
          </QuietButton>
        ))}
      </Flex>
      <Problem error={error} />
    </div>
  );
}

interface ProofOptions {
  /**
   * For an act that takes a fresh proof, and not only the second factor: its name among the account page's dialogs, to
   * open again after a visit to a provider.
   */
  resume?: string;
  passwordField?: { name: string; label: string };
}

const LOST = msg("If it is lost, sign out and choose “Forgot your password?” to remove it.");
const NO_PASSWORD = msg("To confirm that it is you, sign out and choose “Forgot your password?” to set one.");

/** The fields in which a person gives what a sensitive act demands. Their form's `onSubmit` goes through `withProof`. */
export function useProofFields({ resume, passwordField }: ProofOptions): { fields: ReactNode; isIncomplete: boolean } {
  const { has_password: hasPassword, mfa_enabled: hasAuthenticator } = useUser();
  const { has_passkey: hasPasskey, held_until: heldUntil } = useSecondFactors().data ?? {};
  const obstacle = usePasskeyObstacle();
  const held = useStore(heldProof);
  const confirmed = <Note tone="done">{t("You have confirmed that it is you.")}</Note>;
  if (heldUntil) {
    const wait = t("A password reset removed your second factor, so this must wait until {time}.", {
      time: formatMoment(heldUntil),
    });
    return { fields: <Note tone="warning">{wait}</Note>, isIncomplete: true };
  }
  if (held?.second_factor) return { fields: confirmed, isIncomplete: false };
  if (hasPasskey && !hasAuthenticator) {
    const which = held
      ? t("That did not count as two factors. Use the passkey that does.")
      : t("This takes your passkey.");
    return { fields: <OtherProofs lead={sentences(which, t(LOST))} advice={obstacle} />, isIncomplete: true };
  }
  const lacksFresh = resume !== undefined && !held;
  const fields = (
    <>
      {resume && held && confirmed}
      {lacksFresh && hasPassword && <PasswordInput {...passwordField} />}
      {hasAuthenticator && (
        <CodeInput
          hint={t(
            "From your authenticator app, or a recovery code. Each works once, so you may have to wait for the next.",
          )}
          autoFocus={!lacksFresh}
        />
      )}
      {(lacksFresh || hasPasskey) && (
        <OtherProofs
          lead={
            hasPassword || !lacksFresh
              ? t("Or confirm that it is you another way.")
              : t("First, confirm that it is you.")
          }
          resume={lacksFresh ? resume : undefined}
          advice={lacksFresh && !hasPassword ? t(NO_PASSWORD) : undefined}
        />
      )}
    </>
  );
  return { fields, isIncomplete: lacksFresh && !hasPassword };
}

/** The dialog of a sensitive act. */
export function ProofDialog({
  resume,
  passwordField,
  children,
  ...dialog
}: ProofOptions & ComponentProps<typeof FormDialog>): ReactNode {
  const { fields, isIncomplete } = useProofFields({ resume, passwordField });
  return (
    <FormDialog {...dialog} isIncomplete={isIncomplete}>
      {fields}
      {children}
    </FormDialog>
  );
}
