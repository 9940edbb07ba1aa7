// What a change would do, as the server's dry run tells it. Every confirmation shows it through here.
import { useQuery } from "@tanstack/react-query";
import { type ReactNode, useState } from "react";
import { type Effects, RolecallError } from "../../client/index.ts";
import { hasCode } from "../lib/errors.ts";
import { msg, t } from "../lib/i18n.ts";
import { linesOf, type Part } from "./effect-sentences.ts";
import { Note, Problem } from "./feedback.tsx";

const UNKNOWN = msg("What else this changes could not be worked out just now.");
const NO_SEATS = msg("This needs more seats than are free, so what else it changes could not be worked out.");

/** The change itself would be refused. Any other failure must not stand in the way of taking access away. */
function isRefusal(error: unknown): boolean {
  return error instanceof RolecallError && error.status >= 400 && error.status < 500 && error.status !== 429;
}

function EffectList({ lines }: { lines: string[] }): ReactNode {
  if (lines.length === 0) return null;
  return (
    <div className="effects" role="status">
      {t("What this does:")}
      <ul aria-label={t("Effects")}>
        {lines.map((line) => (
          <li key={line}>{line}</li>
        ))}
      </ul>
    </div>
  );
}

export interface Foresight {
  list: ReactNode;
  /** The answer has not come yet, or is a refusal. */
  blocks: boolean;
  isRefused?: true;
}

/** For a dialog whose choices are few: it follows `input`, and asks nothing while that is undefined. */
export function useEffects<Input>(
  dryRun: (input: Input) => Promise<Effects>,
  input: Input | undefined,
  omit: readonly Part[] = [],
): Foresight {
  const { data, error, isLoading } = useQuery({
    queryKey: ["effects", input],
    queryFn: () => dryRun(input as Input),
    enabled: input !== undefined,
    // Asked once for each dialog: the refresh that follows the change would ask about what is gone.
    staleTime: "static",
    gcTime: 0,
  });
  // Sending it leads to the plans.
  if (hasCode(error, "seat_limit_reached")) return { list: <Note tone="warning">{t(NO_SEATS)}</Note>, blocks: false };
  if (isRefusal(error)) return { list: <Problem error={error} />, blocks: true, isRefused: true };
  if (error) return { list: <Note tone="warning">{t(UNKNOWN)}</Note>, blocks: false };
  return { list: data && <EffectList lines={linesOf(data, omit)} />, blocks: isLoading };
}

interface Agreement {
  list: ReactNode;
  /** For the button. */
  label: string;
  /** False if the save has effects that are new to the person. They are then listed, and the next press goes ahead. */
  isAgreed<Input>(dryRun: (input: Input) => Promise<Effects>, input: Input, omit?: Part[]): Promise<boolean>;
}

/** For a long form, which is tried only when it is sent. */
export function useAgreement(): Agreement {
  const [shown, setShown] = useState<string[]>([]);
  return {
    list: <EffectList lines={shown} />,
    label: shown.length > 0 ? t("Save anyway") : t("Save"),
    async isAgreed(dryRun, input, omit = []) {
      const lines = await dryRun(input).then(
        (effects) => linesOf(effects, omit),
        (error: unknown) => {
          if (isRefusal(error)) throw error;
          return [t(UNKNOWN)];
        },
      );
      setShown(lines);
      return lines.every((line) => shown.includes(line));
    },
  };
}
