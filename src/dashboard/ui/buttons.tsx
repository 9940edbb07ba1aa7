import { Button, type ButtonProps, Tooltip } from "@radix-ui/themes";
import { useMutation } from "@tanstack/react-query";
import type { ReactNode } from "react";
import { messageOf } from "../lib/errors.ts";
import { toast } from "./toast.tsx";

export function QuietButton(props: ButtonProps): ReactNode {
  return <Button type="button" variant="surface" color="gray" highContrast {...props} />;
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
export type Task = () => Promise<string | undefined>;

/** Runs work that needs no form, and reports its outcome in a toast. */
export function useTask(): { run(task: Task): void; isPending: boolean } {
  const { mutate, isPending } = useMutation({
    mutationFn: (task: Task) => task(),
    onSuccess: (message) => message && toast(message),
    onError: (error) => toast(messageOf(error), "problem"),
  });
  return { run: mutate, isPending };
}

export function TaskButton({ task, ...props }: ButtonProps & { task: Task }): ReactNode {
  const { run, isPending } = useTask();
  return <QuietButton {...props} loading={isPending} onClick={() => run(task)} />;
}
