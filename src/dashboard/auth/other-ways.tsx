import type { ReactNode } from "react";
import { t } from "../lib/i18n.ts";
import { useAuthOptions } from "../lib/session.ts";
import { TaskButton } from "../ui/buttons.tsx";
import { PasskeyButton } from "./passkey-button.tsx";
import type { FirstFactor } from "./second-factor.tsx";
import { Terms } from "./terms.tsx";
import { leaveForProvider, leaveForSso, type Trip } from "./trips.ts";
import { useHasSso } from "./use-has-sso.ts";
import { usePasskeyObstacle } from "./webauthn.ts";

interface OtherWaysProps {
  /** Left out where there is no account yet, and so no passkey. */
  onPasskey?(answer: FirstFactor): unknown;
  hasAutofill?: boolean;
  trip?: Partial<Trip>;
  /** Offers single sign-on, if this address has it. */
  email?: string;
}

/** What stands under a form that asks for a password. A provider can make an account, even from signing in. */
export function OtherWays({ onPasskey, hasAutofill = false, trip, email = "" }: OtherWaysProps): ReactNode {
  const { providers = [] } = useAuthOptions() ?? {};
  const hasPasskeys = usePasskeyObstacle() === undefined && onPasskey;
  const hasSso = useHasSso(email);
  if (!hasPasskeys && !hasSso && providers.length === 0) return <Terms />;

  return (
    <>
      <div className="other-ways">
        <span className="or">{t("or")}</span>
        {hasSso && (
          <TaskButton size="3" task={() => leaveForSso({ email }, trip)}>
            {t("Continue with single sign-on")}
          </TaskButton>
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
