import type { ReactNode } from "react";
import { t } from "../lib/i18n.ts";
import { signOut, useUser } from "../lib/session.ts";
import { TaskButton } from "../ui/buttons.tsx";
import { Note } from "../ui/feedback.tsx";

export function ViewingBanner(): ReactNode {
  const end = (
    <TaskButton size="1" task={signOut}>
      {t("End viewing")}
    </TaskButton>
  );
  return (
    <Note tone="warning" action={end}>
      {t("Viewing as {email}, read-only.", { email: useUser().email })}
    </Note>
  );
}
