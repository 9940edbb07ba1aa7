import type { ReactNode } from "react";
import { sentences } from "../lib/format.ts";
import { t } from "../lib/i18n.ts";
import { signOut } from "../lib/session.ts";
import { TaskButton } from "../ui/buttons.tsx";
import { Note } from "../ui/feedback.tsx";

function OtherWay({ children }: { children: string }): ReactNode {
  const again = (
    <TaskButton size="1" task={signOut}>
      {t("Sign in another way")}
    </TaskButton>
  );
  return (
    <Note action={again}>{sentences(children, t("“Forgot your password?” gives you one if you have none."))}</Note>
  );
}

/** Stands where a session from single sign-on cannot go. */
export function Confined(): ReactNode {
  return (
    <OtherWay>
      {t(
        "Single sign-on opens your organization’s workspace, and nothing else. For your other workspaces and your account’s own settings, use a password or a passkey.",
      )}
    </OtherWay>
  );
}

/** For an owner who came by single sign-on. */
export function OwnSignInNeeded(): ReactNode {
  return (
    <OtherWay>
      {t("You came in by single sign-on. For what only the owner can do, use a password or a passkey.")}
    </OtherWay>
  );
}
