import { TextField } from "@radix-ui/themes";
import { Search } from "lucide-react";
import { type ReactNode, useEffect, useState } from "react";
import { labelOf } from "../lib/labels.ts";
import { Select } from "./select.tsx";

const PAUSE_MS = 200;

interface SearchBoxProps {
  label: string;
  placeholder?: string;
  /** On a page, what `useKept` holds. */
  initial?: string;
  onSearch(text: string): void;
}

/** Reports what was typed once the typing pauses. */
export function SearchBox({ label, placeholder = label, initial = "", onSearch }: SearchBoxProps): ReactNode {
  const [text, setText] = useState(initial);
  useEffect(() => {
    const timer = setTimeout(() => onSearch(text.trim()), PAUSE_MS);
    return () => clearTimeout(timer);
  }, [text, onSearch]);
  return (
    <TextField.Root
      className="search"
      type="search"
      aria-label={label}
      placeholder={placeholder}
      maxLength={200}
      value={text}
      onChange={(event) => setText(event.target.value)}
    >
      <TextField.Slot>
        <Search />
      </TextField.Slot>
    </TextField.Root>
  );
}

interface FilterProps<Value extends string> {
  label: string;
  /** The name of the choice that filters nothing. */
  all: string;
  values: readonly Value[];
  picked: NoInfer<Value> | undefined;
  onChange(value: NoInfer<Value> | undefined): void;
}

export function Filter<Value extends string>({ label, all, values, picked, onChange }: FilterProps<Value>): ReactNode {
  return (
    <Select
      aria-label={label}
      value={picked ?? ""}
      options={[["", all], ...values.map((value) => [value, labelOf(value)] as const)]}
      onChange={(event) => onChange(values.find((value) => value === event.target.value))}
    />
  );
}
