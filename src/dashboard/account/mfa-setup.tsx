import { Button, Flex } from "@radix-ui/themes";
import { Download } from "lucide-react";
import type { ReactNode } from "react";
import { encode } from "uqr";
import { download } from "../lib/download.ts";
import { sentences } from "../lib/format.ts";
import { t } from "../lib/i18n.ts";
import { filePrefix } from "../lib/product.ts";
import { client, setUser, useUser } from "../lib/session.ts";
import { QuietButton } from "../ui/buttons.tsx";
import { FormDialog, Modal, type Outcome } from "../ui/dialog.tsx";
import { useDialog } from "../ui/dialog-host.tsx";
import { Note } from "../ui/feedback.tsx";
import { CodeInput } from "../ui/fields.tsx";
import type { Values } from "../ui/form.tsx";
import { Copyable, CopyButton } from "../ui/secret.tsx";
import { CancelsChange } from "./address.tsx";
import { ProofDialog } from "./confirm-identity.tsx";
import { withProof } from "./held-proof.ts";
import { signsOut } from "./sign-outs.ts";
import { hasUnseenCodes, receiveCodes, useHasUnseenCodes } from "./unseen-codes.ts";

/** Black on white in either theme, which is what scanners expect. */
function QrCode({ text }: { text: string }): ReactNode {
  const { data, size } = encode(text, { border: 4, ecc: "M" });
  const path = data.flatMap((row, y) => row.map((isDark, x) => (isDark ? `M${x} ${y}h1v1h-1z` : ""))).join("");
  return (
    <svg
      className="qr"
      viewBox={`0 0 ${size} ${size}`}
      role="img"
      aria-label={t("QR code")}
      shapeRendering="crispEdges"
    >
      <path d={path} fill="black" />
    </svg>
  );
}

function RecoveryCodes({ codes }: { codes: string[] }): ReactNode {
  const { close } = useDialog();
  const text = `${codes.join("\n")}\n`;
  const description = t("Two-factor is on. If you lose your authenticator, each of these signs you in once.");
  return (
    <Modal title={t("Save your recovery codes")} description={description} isSticky>
      <div className="form">
        <ul className="verbatim recovery-codes">
          {codes.map((code) => (
            <li key={code}>{code}</li>
          ))}
        </ul>
        <Note tone="warning">{t("Keep them somewhere safe. They will not be shown again.")}</Note>
        {/* Done comes last, so that a second press of Enter does not throw the codes away. */}
        <Flex justify="end" gap="2" wrap="wrap">
          <CopyButton text={text} />
          <QuietButton onClick={() => download(`${filePrefix}-recovery-codes.txt`, "text/plain", text)}>
            <Download /> {t("Download")}
          </QuietButton>
          <Button onClick={close}>{t("Done")}</Button>
        </Flex>
      </div>
    </Modal>
  );
}

function Scan({ secret, url }: { secret: string; url: string }): ReactNode {
  const user = useUser();

  async function confirm(values: Values): Promise<Outcome> {
    try {
      const codes = await receiveCodes(user.id, client.mfa.confirm({ code: values.text("code") }));
      // Not read back from the server: a failure there would lose the codes.
      setUser({ ...user, mfa_enabled: true });
      return <RecoveryCodes codes={codes} />;
    } catch (error) {
      const now = hasUnseenCodes(user.id) ? await client.me.get().catch(() => undefined) : undefined;
      if (!now?.mfa_enabled) throw error;
      setUser(now);
      return <RenewRecoveryCodes />;
    }
  }

  return (
    <FormDialog
      title={t("Scan this with your authenticator app")}
      description={t("Or enter the key under it by hand.")}
      submit={t("Turn on")}
      onSubmit={confirm}
    >
      <QrCode text={url} />
      <Copyable text={secret} />
      <CodeInput hint={sentences(t("The six digits that the authenticator now shows."), signsOut())} />
      <CancelsChange />
    </FormDialog>
  );
}

async function begin(values: Values): Promise<Outcome> {
  const { secret, otpauth_url: url } = await withProof(values, client.mfa.setup);
  return <Scan secret={secret} url={url} />;
}

export function RenewRecoveryCodes(): ReactNode {
  const { id } = useUser();
  const description = useHasUnseenCodes(id)
    ? t("Two-factor is on, but its recovery codes were lost on the way to you. New ones take their place.")
    : t("The ones you have now stop working.");
  async function renew(values: Values): Promise<Outcome> {
    return <RecoveryCodes codes={await receiveCodes(id, withProof(values, client.mfa.renewRecoveryCodes))} />;
  }
  return (
    <ProofDialog
      title={t("Make new recovery codes?")}
      description={description}
      submit={t("Make new codes")}
      onSubmit={renew}
    />
  );
}

export function MfaSetup(): ReactNode {
  return (
    <ProofDialog
      resume="two-factor"
      title={t("Set up two-factor")}
      description={t("Next comes a code to scan with your authenticator app.")}
      submit={t("Continue")}
      skipsRefresh
      onSubmit={begin}
    />
  );
}
