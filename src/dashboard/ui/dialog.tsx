import { Dialog, Flex } from "@radix-ui/themes";
import { type ReactElement, type ReactNode, useState } from "react";
import { useLocation } from "wouter";
import { useHeldPage } from "../lib/history.ts";
import { t } from "../lib/i18n.ts";
import { looksAlike } from "../lib/look-alikes.ts";
import { refresh } from "../lib/queries.ts";
import { QuietButton } from "./buttons.tsx";
import { useDialog } from "./dialog-host.tsx";
import type { Foresight } from "./effects.tsx";
import { Input } from "./fields.tsx";
import { Form, Submit, type Values } from "./form.tsx";
import { toast } from "./toast.tsx";

interface ModalProps {
  title: string;
  description: ReactNode;
  isWide?: boolean;
  /** For what cannot be shown again: neither Escape nor Back closes it. */
  isSticky?: boolean;
  children?: ReactNode;
}

export function Modal({ title, description, isWide, isSticky, children }: ModalProps): ReactNode {
  const { close } = useDialog();
  useHeldPage(Boolean(isSticky));
  return (
    <Dialog.Root open onOpenChange={isSticky ? undefined : close}>
      {/* A stray click outside must not throw away what was typed. */}
      <Dialog.Content maxWidth={isWide ? "640px" : "460px"} onInteractOutside={(event) => event.preventDefault()}>
        <Dialog.Title as="h2" size="4" mb="1" weight="medium">
          {title}
        </Dialog.Title>
        <Dialog.Description size="2" color="gray" mb="4">
          {description}
        </Dialog.Description>
        {children}
      </Dialog.Content>
    </Dialog.Root>
  );
}

export function DialogButtons({
  dismiss = t("Cancel"),
  children,
}: {
  dismiss?: string;
  children?: ReactNode;
}): ReactNode {
  return (
    <Flex justify="end" gap="2" mt="2" wrap="wrap">
      <QuietButton onClick={useDialog().close}>{dismiss}</QuietButton>
      {children}
    </Flex>
  );
}

/** A message for a toast, or the dialog that comes next. */
export type Outcome = string | ReactElement;

/** Ends a dialog once the page behind it shows the change. */
export function useFinish(): (outcome: Outcome, skipsRefresh?: boolean) => Promise<void> {
  const { open, close } = useDialog();
  return async (outcome, skipsRefresh) => {
    if (!skipsRefresh) await refresh();
    if (typeof outcome !== "string") return open(outcome);
    close();
    toast(outcome);
  };
}

interface FormDialogProps extends ModalProps {
  submit: string;
  dismiss?: string;
  isDestructive?: boolean;
  /** What must be typed before the button works. */
  confirmWith?: string;
  isIncomplete?: boolean;
  /** Listed after the fields. The button waits for them. */
  effects?: Foresight;
  /** For when the page behind has not changed, or reading it again would only be refused. */
  skipsRefresh?: boolean;
  /** Where to go afterwards, when the page behind shows the thing that is gone. */
  exit?: string;
  /** With no outcome, the dialog stays. */
  onSubmit(values: Values): Promise<Outcome | undefined>;
}

export function FormDialog({ onSubmit, children, ...props }: FormDialogProps): ReactNode {
  const { submit, dismiss, isDestructive, confirmWith, isIncomplete, effects, skipsRefresh, exit, ...modal } = props;
  const finish = useFinish();
  const [, navigate] = useLocation();
  const [typed, setTyped] = useState("");
  const isUnconfirmed = confirmWith !== undefined && !looksAlike(typed, confirmWith);

  async function send(values: Values): Promise<void> {
    const outcome = await onSubmit(values);
    if (outcome === undefined) return;
    if (exit) navigate(exit, { replace: true });
    await finish(outcome, skipsRefresh || exit !== undefined);
  }

  const footer = (
    <DialogButtons dismiss={dismiss}>
      <Submit color={isDestructive ? "red" : undefined} disabled={isIncomplete || effects?.blocks || isUnconfirmed}>
        {submit}
      </Submit>
    </DialogButtons>
  );
  return (
    <Modal {...modal}>
      <Form footer={footer} onSubmit={send}>
        {children}
        {effects?.list}
        {confirmWith !== undefined && (
          <Input
            name="confirmation"
            label={t("Type “{text}” to confirm", { text: confirmWith })}
            value={typed}
            onChange={(event) => setTyped(event.target.value)}
          />
        )}
      </Form>
    </Modal>
  );
}
