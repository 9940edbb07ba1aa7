import { Radio, type RadioProps } from "@radix-ui/themes";
import { type ReactNode, useId } from "react";

type RadioCardProps = Omit<RadioProps, "children"> & { isCompact?: boolean; children: ReactNode };

export function RadioCard({ isCompact, children, ...radio }: RadioCardProps): ReactNode {
  const id = useId();
  return (
    <label className={isCompact ? "choice compact" : "choice"} htmlFor={id}>
      <Radio id={id} {...radio} />
      {children}
    </label>
  );
}
