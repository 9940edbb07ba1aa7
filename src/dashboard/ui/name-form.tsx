import { Flex } from "@radix-ui/themes";
import type { ReactNode } from "react";
import { t } from "../lib/i18n.ts";
import { Input } from "./fields.tsx";
import { Form, Submit, type Values } from "./form.tsx";
import { toast } from "./toast.tsx";

interface NameFormProps {
  label: string;
  name: string;
  /** Why it cannot be changed, if it cannot. */
  reason?: string;
  onSave(name: string): Promise<unknown>;
}

export function NameForm({ label, name, reason, onSave }: NameFormProps): ReactNode {
  async function save(values: Values): Promise<void> {
    await onSave(values.text("name"));
    toast(t("Name saved."));
  }
  const footer = !reason && (
    <Flex>
      <Submit>{t("Save")}</Submit>
    </Flex>
  );
  return (
    <Form onSubmit={save} footer={footer}>
      <Input
        name="name"
        label={label}
        defaultValue={name}
        hint={reason}
        disabled={Boolean(reason)}
        maxLength={200}
        required
      />
    </Form>
  );
}
