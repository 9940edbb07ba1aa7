import { type ReactNode, useEffect } from "react";
import { SignIn } from "../auth/sign-in.tsx";
import { useOptionalUser } from "../lib/session.ts";
import { keptConsent } from "../lib/storage.ts";
import { DialogHost } from "../ui/dialog-host.tsx";

/** Signs the person in first, and brings them back if they go off to make an account. */
export function SignInFirst({ children }: { children: ReactNode }): ReactNode {
  const id = useOptionalUser()?.id;
  useEffect(() => keptConsent.write(id ? null : location.pathname + location.search), [id]);
  return id ? <DialogHost key={id}>{children}</DialogHost> : <SignIn />;
}
