import { Button, Text } from "@radix-ui/themes";
import type { ReactNode } from "react";
import { t } from "../lib/i18n.ts";
import { labelOf } from "../lib/labels.ts";
import { Check } from "./fields.tsx";

interface GroupedPickerProps {
  legend: string;
  /** Names such as `agents:read` or `member.added`, which are grouped by their first part. */
  names: readonly string[];
  picked: string[];
  /** Names that cannot be ticked, though one that is can be unticked. */
  barred?: { names: string[]; reason: string };
  onChange(picked: string[]): void;
}

export function GroupedPicker({ legend, names, picked, barred, onChange }: GroupedPickerProps): ReactNode {
  const groups = Map.groupBy(names, (name) => name.replace(/[:.].*/, ""));
  const open = names.filter((name) => !barred?.names.includes(name));
  const hasAll = open.every((name) => picked.includes(name));
  const toggle = (name: string, isOn: boolean): void =>
    onChange(names.filter((other) => (other === name ? isOn : picked.includes(other))));
  return (
    <fieldset className="field picker">
      <legend>{legend}</legend>
      <Button type="button" variant="ghost" size="1" onClick={() => onChange(hasAll ? [] : open)}>
        {hasAll ? t("Clear all") : t("Select all")}
      </Button>
      <div className="panel">
        {[...groups].map(([group, members]) => (
          <div key={group} className="picker-row">
            <span>{labelOf(group)}</span>
            <div>
              {members.map((name) => (
                <Check
                  key={name}
                  aria-label={name}
                  checked={picked.includes(name)}
                  disabled={!open.includes(name) && !picked.includes(name)}
                  onCheckedChange={(isOn) => toggle(name, isOn === true)}
                >
                  {labelOf(name.slice(group.length + 1))}
                </Check>
              ))}
            </div>
          </div>
        ))}
      </div>
      {barred && barred.names.length > 0 && (
        <Text as="p" size="1" color="gray">
          {barred.reason}
        </Text>
      )}
    </fieldset>
  );
}
