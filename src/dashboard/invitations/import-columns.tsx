import { Grid } from "@radix-ui/themes";
import type { ReactNode } from "react";
import { t } from "../lib/i18n.ts";
import { QuietButton } from "../ui/buttons.tsx";
import { DialogButtons } from "../ui/dialog.tsx";
import { Note } from "../ui/feedback.tsx";
import { SelectInput } from "../ui/fields.tsx";
import { Form, Submit } from "../ui/form.tsx";
import type { Option } from "../ui/select.tsx";
import type { Choice, Preview } from "./import-preview.ts";

/** No column has this name, since headings are trimmed. */
const AUTOMATIC = " ";

function optionsOf(names: string[]): Option[] {
  return names.map((name) => [name, name]);
}

interface ColumnChoiceProps {
  preview: Preview;
  /** The choice whose preview is on its way. */
  pending: Choice | undefined;
  onChoose(choice: Choice): void;
}

export function ColumnChoice({ preview, pending, onChoose }: ColumnChoiceProps): ReactNode {
  const { columns, available_columns: available } = preview;
  if (available.length === 0) return null;
  const choice = pending ?? preview.choice;
  // A list with no header is read line by line, and has no column until one is picked.
  const isList = columns.email === null;
  const options: Option[] = [
    ...(isList ? [[AUTOMATIC, t("Found on each line")] as const] : []),
    ...optionsOf(available),
  ];
  const pick = (key: keyof Choice, value: string): void =>
    onChoose({ ...choice, [key]: value === AUTOMATIC ? undefined : value });
  return (
    <Grid columns={{ initial: "1", xs: "2" }} gap="3">
      <SelectInput
        name="email_column"
        label={t("Address column")}
        options={options}
        value={choice.email_column ?? columns.email ?? AUTOMATIC}
        onChange={({ target }) => pick("email_column", target.value)}
      />
      <SelectInput
        name="role_column"
        label={t("Role column")}
        options={[["", t("No role column")], ...options]}
        value={choice.role_column ?? columns.role ?? (isList ? AUTOMATIC : "")}
        onChange={({ target }) => pick("role_column", target.value)}
      />
    </Grid>
  );
}

interface UnclearColumnProps {
  candidates: string[];
  onChoose(column: string): Promise<void>;
  onBack(): void;
}

export function UnclearColumn({ candidates, onChoose, onBack }: UnclearColumnProps): ReactNode {
  const footer = (
    <DialogButtons>
      <QuietButton onClick={onBack}>{t("Edit list")}</QuietButton>
      <Submit>{t("Preview")}</Submit>
    </DialogButtons>
  );
  return (
    <Form onSubmit={(values) => onChoose(values.text("email_column"))} footer={footer}>
      <Note tone="warning">{t("It is unclear which column holds the addresses of the people to invite.")}</Note>
      <SelectInput
        name="email_column"
        label={t("Address column")}
        options={[["", t("Choose a column")], ...optionsOf(candidates)]}
        required
        autoFocus
      />
    </Form>
  );
}
