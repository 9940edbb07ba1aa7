import { Checkbox, type CheckboxProps, Text, TextArea, type TextAreaProps, TextField } from "@radix-ui/themes";
import { type ReactNode, useId } from "react";
import { t } from "../lib/i18n.ts";
import { useFieldProblem } from "./form.tsx";
import { Select, type SelectProps } from "./select.tsx";

interface Labelled {
  name: string;
  label: string;
  hint?: ReactNode;
}

interface Wiring {
  id: string;
  name: string;
  "aria-invalid": boolean;
  "aria-describedby": string | undefined;
}

function Field({ name, label, hint, children }: Labelled & { children(wiring: Wiring): ReactNode }): ReactNode {
  const id = useId();
  const problem = useFieldProblem(name);
  const remark = problem ?? hint;
  return (
    <div className="field">
      <label htmlFor={id}>{label}</label>
      {children({
        id,
        name,
        "aria-invalid": Boolean(problem),
        "aria-describedby": remark ? `${id}-remark` : undefined,
      })}
      {remark && (
        <Text as="p" id={`${id}-remark`} size="1" color={problem ? "red" : "gray"} role={problem && "alert"}>
          {remark}
        </Text>
      )}
    </div>
  );
}

export function Input({ name, label, hint, ...props }: Labelled & TextField.RootProps): ReactNode {
  return (
    <Field name={name} label={label} hint={hint}>
      {(wiring) => <TextField.Root autoComplete="off" {...wiring} {...props} />}
    </Field>
  );
}

/** Not `type="email"`, which refuses addresses in other scripts that the API takes. */
export function EmailInput(props: TextField.RootProps): ReactNode {
  return (
    <Input
      name="email"
      label={t("Email")}
      inputMode="email"
      autoCapitalize="none"
      spellCheck={false}
      required
      {...props}
    />
  );
}

export function PasswordInput({
  isNew,
  ...props
}: Partial<Labelled> & { isNew?: boolean; onChange?(): void }): ReactNode {
  const kind = isNew
    ? { autoComplete: "new-password", hint: t("At least 8 characters.") }
    : { autoComplete: "current-password" };
  return <Input name="password" label={t("Password")} type="password" required {...kind} {...props} />;
}

export function CodeInput({
  hint,
  autoFocus = true,
  inputMode,
}: {
  hint: string;
  autoFocus?: boolean;
  inputMode?: "numeric";
}): ReactNode {
  return (
    <Input
      name="code"
      label={t("Code")}
      hint={hint}
      autoComplete="one-time-code"
      inputMode={inputMode}
      spellCheck={false}
      autoFocus={autoFocus}
      required
    />
  );
}

export function LongInput({ name, label, hint, ...props }: Labelled & TextAreaProps): ReactNode {
  return (
    <Field name={name} label={label} hint={hint}>
      {(wiring) => <TextArea resize="vertical" {...wiring} {...props} />}
    </Field>
  );
}

/** A text area, since a one-line field would drop the line breaks of a description that came through the API. */
export function DescriptionInput({ saved }: { saved: string | null | undefined }): ReactNode {
  return (
    <LongInput
      rows={1}
      name="description"
      label={t("Description")}
      placeholder={t("Optional")}
      defaultValue={saved ?? ""}
    />
  );
}

export function SelectInput({ name, label, hint, ...props }: Labelled & SelectProps): ReactNode {
  return (
    <Field name={name} label={label} hint={hint}>
      {(wiring) => <Select {...wiring} {...props} />}
    </Field>
  );
}

export function Check({ children, ...props }: Omit<CheckboxProps, "children"> & { children: ReactNode }): ReactNode {
  return (
    <Text as="label" size="2" className="check">
      <Checkbox {...props} />
      <span>{children}</span>
    </Text>
  );
}
