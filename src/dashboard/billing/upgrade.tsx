import { Flex } from "@radix-ui/themes";
import { type ComponentProps, type ReactElement, type ReactNode, useState } from "react";
import type { Headcount } from "../../contract/plans.ts";
import { hasCode } from "../lib/errors.ts";
import { sentences } from "../lib/format.ts";
import { t } from "../lib/i18n.ts";
import { QuietButton } from "../ui/buttons.tsx";
import { FormDialog, Modal, useFinish } from "../ui/dialog.tsx";
import type { Values } from "../ui/form.tsx";
import { PlanPicker } from "./plan-picker.tsx";
import { featureLabel } from "./plans.ts";
import { NOBODY } from "./seats.tsx";

/** What a plan would not allow. */
export interface Refused {
  /** Who must fit on top of those who are there. */
  needed: Headcount;
  feature?: string;
  work(): Promise<unknown>;
}

function lackOf({ people, guests }: Headcount, feature: string | undefined): string {
  if (feature) return t("Your plan does not include “{feature}”.", { feature: featureLabel(feature) });
  const count = people || -guests;
  return guests === people
    ? t("Your plan has no room for {count, plural, one {# more guest} other {# more guests}}.", { count })
    : t("Your plan has no room for {count, plural, one {# more member} other {# more members}}.", { count });
}

/** Where someone is led whose plan has refused what they asked for. Picking one that allows it goes on with it. */
export function UpgradeDialog({ needed, feature, work, onBack }: Refused & { onBack(): void }): ReactNode {
  const title = feature ? t("You need another plan") : t("You need more seats");
  return (
    <Modal title={title} description={sentences(lackOf(needed, feature), t("Pick another to carry on."))} isWide>
      <PlanPicker needed={needed} feature={feature} onChanged={work} />
      <Flex mt="4">
        <QuietButton onClick={onBack}>{t("Back")}</QuietButton>
      </Flex>
    </Modal>
  );
}

/** Does the work, or says what the plan lacks for it. `needed` is whom it adds. */
export async function unlessRefused(work: Refused["work"], needed = NOBODY): Promise<Refused | undefined> {
  try {
    await work();
    return undefined;
  } catch (error) {
    if (hasCode(error, "seat_limit_reached")) return { needed, work };
    if (!hasCode(error, "plan_upgrade_required")) throw error;
    return { needed: NOBODY, feature: String(error.details?.feature), work };
  }
}

/** For a dialog that gives way to the plans while it is refused, and keeps what was typed. */
export function useUpgrade(): [upgrade: ReactElement | undefined, attempt: typeof unlessRefused] {
  const [refused, setRefused] = useState<Refused>();
  const attempt: typeof unlessRefused = async (work, needed) => {
    const refusal = await unlessRefused(work, needed);
    setRefused(refusal);
    return refusal;
  };
  const back = (): void => setRefused(undefined);
  // The work may end with a question in the dialog that it came from.
  return [refused && <UpgradeDialog {...refused} work={() => refused.work().then(back)} onBack={back} />, attempt];
}

interface PlanBoundProps extends ComponentProps<typeof FormDialog> {
  /** How many guests it may make members of, who then need seats. */
  guests?: number;
}

/** A `FormDialog` for a change that the plan may refuse. */
export function PlanBoundDialog({ guests = 0, onSubmit, ...dialog }: PlanBoundProps): ReactNode {
  const [upgrade, attempt] = useUpgrade();
  const finish = useFinish();
  async function work(values: Values): Promise<void> {
    const outcome = await onSubmit(values);
    if (outcome) await finish(outcome);
  }
  async function submit(values: Values): Promise<undefined> {
    await attempt(() => work(values), { people: 0, guests: -guests });
  }
  return upgrade ?? <FormDialog {...dialog} onSubmit={submit} />;
}
