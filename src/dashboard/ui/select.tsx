// Apart from the other fields, since the members page has filters but no form.
import { ChevronDown } from "lucide-react";
import type { ComponentProps, ReactNode } from "react";

export type Option = readonly [value: string, label: string];
export type SelectProps = ComponentProps<"select"> & { options: readonly Option[] };

/** The browser's own, which is the best picker on a phone. */
export function Select({ options, ...props }: SelectProps): ReactNode {
  return (
    <span className="select">
      <select {...props}>
        {options.map(([value, label]) => (
          <option key={value} value={value}>
            {label}
          </option>
        ))}
      </select>
      <ChevronDown />
    </span>
  );
}
