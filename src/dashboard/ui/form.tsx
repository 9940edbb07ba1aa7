import { Button, type ButtonProps } from "@radix-ui/themes";
import { createContext, type ReactNode, type SubmitEvent, use, useRef } from "react";
import { type FieldProblem, fieldProblems } from "../lib/errors.ts";
import { Problem } from "./feedback.tsx";
import { useAction } from "./use-action.ts";

/** What a form holds, by field name. */
export class Values {
  readonly #data: FormData;

  constructor(data: FormData) {
    this.#data = data;
  }

  text(name: string): string {
    return String(this.#data.get(name) ?? "");
  }

  /** Null when left blank, which is how the API clears a field. */
  optional(name: string): string | null {
    return this.text(name).trim() || null;
  }

  number(name: string): number | null {
    return this.optional(name) === null ? null : Number(this.text(name));
  }

  checked(name: string): boolean {
    return this.#data.has(name);
  }

  /** Entries parted by commas, spaces or lines. */
  list(name: string): string[] {
    return this.text(name)
      .split(/[\s,]+/)
      .filter(Boolean);
  }
}

const FormContext = createContext<{ isPending: boolean; problems: FieldProblem[] }>({ isPending: false, problems: [] });

export function useFieldProblem(name: string): string | undefined {
  return use(FormContext).problems.find(({ field }) => field === name)?.message;
}

/** A browser cannot show a problem with a field that is folded away. */
function unfold(control: Element | null | undefined): void {
  const section = control?.closest("details");
  if (section) section.open = true;
}

interface FormProps {
  /** `intent` holds the value of the button that was pressed. */
  onSubmit(values: Values): Promise<unknown>;
  /** The buttons. A refusal that belongs to no field is shown just above them. */
  footer: ReactNode;
  children?: ReactNode;
}

export function Form({ onSubmit, footer, children }: FormProps): ReactNode {
  const form = useRef<HTMLFormElement>(null);
  // Only a control that says whether it is invalid has a place for the reason.
  const control = (name: string): HTMLElement | null | undefined =>
    form.current?.querySelector(`[name="${CSS.escape(name)}"][aria-invalid]`);
  const { run, isPending, error } = useAction((refusal) => {
    const refused = fieldProblems(refusal).map(({ field }) => control(field));
    for (const each of refused) unfold(each);
    refused[0]?.focus();
  });
  const problems = fieldProblems(error);
  const isShownByFields = problems.length > 0 && problems.every(({ field }) => control(field));

  function submit(event: SubmitEvent<HTMLFormElement>): void {
    event.preventDefault();
    const values = new Values(new FormData(event.currentTarget, event.nativeEvent.submitter));
    run(() => onSubmit(values));
  }

  return (
    <FormContext value={{ isPending, problems }}>
      <form
        ref={form}
        className="form"
        onSubmit={submit}
        onInvalidCapture={({ target }) => unfold(target as Element)}
        aria-busy={isPending}
      >
        {children}
        {!isShownByFields && <Problem error={error} />}
        {footer}
      </form>
    </FormContext>
  );
}

export function Submit(props: ButtonProps): ReactNode {
  const { isPending } = use(FormContext);
  return <Button type="submit" loading={isPending} {...props} disabled={props.disabled || isPending} />;
}
