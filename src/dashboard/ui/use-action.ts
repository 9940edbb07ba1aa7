import { useMutation } from "@tanstack/react-query";
import { useRef } from "react";
import { t } from "../lib/i18n.ts";
import { during, Tries } from "../lib/tries.ts";
import { toast } from "./toast.tsx";

interface Action {
  run(work: () => Promise<unknown>): void;
  isPending: boolean;
  error: Error | null;
}

/** What a form or a button does. It runs once at a time, and makes one thing however often it has to be tried. */
export function useAction(onError: (error: Error) => void): Action {
  const tries = useRef(new Tries());
  // `isPending` comes a render too late for a double click.
  const isRunning = useRef(false);
  const { mutate, isPending, error } = useMutation({
    async mutationFn(work: () => Promise<unknown>): Promise<void> {
      try {
        await during(tries.current, work);
      } finally {
        isRunning.current = false;
      }
      if (tries.current.wasEditedTooLate)
        toast(t("Your earlier try had gone through, so what you changed after it was not saved."), "problem");
      tries.current = new Tries();
    },
    onError,
  });

  function run(work: () => Promise<unknown>): void {
    if (isRunning.current) return;
    isRunning.current = true;
    mutate(work);
  }

  return { run, isPending, error };
}
