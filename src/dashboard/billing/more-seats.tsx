import { Flex } from "@radix-ui/themes";
import type { ReactNode } from "react";
import { plural } from "../lib/format.ts";
import { QuietButton } from "../ui/buttons.tsx";
import { Modal } from "../ui/dialog.tsx";
import { PlanPicker } from "./plan-picker.tsx";

/** Where a full workspace is led. `onBack` returns to what was being done, with or without a new plan. */
export function MoreSeats({ needed, onBack }: { needed: number; onBack(): void }): ReactNode {
  const description = `Your plan has no room for ${plural(needed, "more member")}. Pick a larger one to carry on.`;
  return (
    <Modal title="You need more seats" description={description} isWide>
      <PlanPicker needed={needed} onChanged={onBack} />
      <Flex mt="4">
        <QuietButton onClick={onBack}>Back</QuietButton>
      </Flex>
    </Modal>
  );
}
