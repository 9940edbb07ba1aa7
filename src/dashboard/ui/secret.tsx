import { Check, Copy } from "lucide-react";
import { type ReactNode, useState } from "react";
import { t } from "../lib/i18n.ts";
import { QuietButton } from "./buttons.tsx";
import { DialogButtons, Modal } from "./dialog.tsx";
import { Note } from "./feedback.tsx";
import { SelectInput } from "./fields.tsx";
import { toast } from "./toast.tsx";

const CONFIRMED_MS = 2000;

export function CopyButton({ text, label = t("Copy") }: { text: string; label?: string }): ReactNode {
  const [isCopied, setCopied] = useState(false);
  async function copy(): Promise<void> {
    try {
      await navigator.clipboard.writeText(text);
      setCopied(true);
      setTimeout(() => setCopied(false), CONFIRMED_MS);
    } catch {
      toast(t("The browser did not allow copying. Select the text and copy it yourself."), "problem");
    }
  }
  return (
    <QuietButton onClick={copy} aria-live="polite">
      {isCopied ? <Check /> : <Copy />}
      {isCopied ? t("Copied") : label}
    </QuietButton>
  );
}

export function Copyable({ text }: { text: string }): ReactNode {
  return (
    <div className="copyable">
      <code>{text}</code>
      <CopyButton text={text} />
    </div>
  );
}

export function SecretDialog(props: { title: string; description: string; secret: string }): ReactNode {
  return (
    <Modal title={props.title} description={props.description} isWide isSticky>
      <div className="form">
        <Copyable text={props.secret} />
        <Note tone="warning">{t("Copy it now. It will not be shown again.")}</Note>
        <DialogButtons dismiss={t("Done")} />
      </div>
    </Modal>
  );
}

export function GracePeriod({ defaultValue }: { defaultValue: string }): ReactNode {
  return (
    <SelectInput
      name="grace_seconds"
      label={t("The old secret stops working")}
      options={[
        ["0", t("At once")],
        ["3600", t("In an hour")],
        ["86400", t("In a day")],
        ["604800", t("In a week")],
      ]}
      defaultValue={defaultValue}
    />
  );
}
