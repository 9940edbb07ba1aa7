import type { ReactNode } from "react";
import { t } from "../lib/i18n.ts";
import { useAuthOptions } from "../lib/session.ts";
import { QuietButton, TaskButton } from "../ui/buttons.tsx";
import { deferred } from "../ui/deferred.tsx";
import { PasskeyButton } from "./passkey-button.tsx";
import type { FirstFactor } from "./second-factor.tsx";
import { Terms } from "./terms.tsx";
import { leaveForProvider, leaveForSso, type Trip } from "./trips.ts";
import { useHasSso } from "./use-has-sso.ts";
import { usePasskeyObstacle } from "./webauthn.ts";

export const MailedCode = deferred(async () => (await import("./mailed-code.tsx")).MailedCode);

interface OtherWaysProps {
  /** Left out where there is no account yet, and so no passkey. */
  onPasskey?(answer: FirstFactor): unknown;
  /** Shows `MailedCode` in place of the form. */
  onCode?(): void;
  hasAutofill?: boolean;
  trip?: Partial<Trip>;
  /** Offers single sign-on, if this address has it. */
  email?: string;
}

/** What stands under a form that asks for a password. A provider can make an account, even from signing in. */
export function OtherWays({ onPasskey, onCode, hasAutofill = false, trip, email = "" }: OtherWaysProps): ReactNode {
  const { providers = [], email_code: mailsCodes } = useAuthOptions() ?? {};
  const hasCode = mailsCodes && onCode;
  const hasPasskeys = usePasskeyObstacle() === undefined && onPasskey;
  const hasSso = useHasSso(email);
  if (!hasPasskeys && !hasSso && !hasCode && providers.length === 0) return <Terms />;

  return (
    <>
      <div className="other-ways">
        <span className="or">{t("or")}</span>
        {hasSso && (
          <TaskButton size="3" task={() => leaveForSso({ email }, trip)}>
            {t("Continue with single sign-on")}
          </TaskButton>
        )}
        {hasCode && (
          <QuietButton size="3" onClick={onCode}>
            {t("Continue with a mailed code")}
          </QuietButton>
        )}
        {hasPasskeys && <PasskeyButton hasAutofill={hasAutofill} onAnswer={onPasskey} />}
        {providers.map(({ id, name }) => (
          <TaskButton key={id} size="3" task={() => leaveForProvider(id, trip)}>
            {t("Continue with {provider}", { provider: name })}
          </TaskButton>
        ))}
      </div>
      <Terms />
    </>
  );
}
