import { Button, type ButtonProps, Tooltip } from "@radix-ui/themes";
import type { ReactNode } from "react";
import { Link } from "wouter";
import { messageOf } from "../lib/errors.ts";
import { toast } from "./toast.tsx";
import { useAction } from "./use-action.ts";

const QUIET = { type: "button", variant: "surface", color: "gray", highContrast: true } as const;

export function QuietButton(props: ButtonProps): ReactNode {
  return <Button {...QUIET} {...props} />;
}

export function QuietLink({ href, children, ...props }: ButtonProps & { href: string }): ReactNode {
  return (
    <QuietButton {...props} asChild type={undefined}>
      <Link href={href}>{children}</Link>
    </QuietButton>
  );
}

/** With a `reason` it is disabled, yet can be focused and tapped, so that everyone can learn why. */
export function GuardedButton({ reason, ...props }: ButtonProps & { reason: string | undefined }): ReactNode {
  if (!reason) return <Button {...props} />;
  return (
    <Tooltip content={reason}>
      <Button {...props} type="button" aria-disabled data-disabled onClick={() => toast(reason, "problem")} />
    </Tooltip>
  );
}

/** Resolves to what to tell the person, if anything. */
export type Task = () => Promise<string | undefined> | Promise<void>;

/** Runs work that needs no form, and reports its outcome in a toast. */
export function useTask(): { run(task: Task): void; isPending: boolean } {
  const { run, isPending } = useAction((error) => toast(messageOf(error), "problem"));
  async function report(task: Task): Promise<void> {
    const message = await task();
    if (message) toast(message);
  }
  return { run: (task) => run(() => report(task)), isPending };
}

export function TaskButton({ task, reason, ...props }: ButtonProps & { task: Task; reason?: string }): ReactNode {
  const { run, isPending } = useTask();
  return <GuardedButton {...QUIET} {...props} reason={reason} loading={isPending} onClick={() => run(task)} />;
}
