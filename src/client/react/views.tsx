import type { ComponentProps, ReactNode } from "react";
import type { AppPermission as Permission } from "../../contract/register.ts";
import type { SignInOptions } from "../app/sign-in-options.ts";
import type { Target } from "../page/session.ts";
import { useSession, useTranslate } from "./provider.tsx";

export function SignedIn({ children }: { children?: ReactNode }): ReactNode {
  return useSession().state.user ? children : null;
}

/** Also shown when the session could not be read, as signing in is then the way on. */
export function SignedOut({ children }: { children?: ReactNode }): ReactNode {
  return ["signed_out", "error"].includes(useSession().state.status) ? children : null;
}

interface CanProps extends Target {
  permission: Permission;
  /** For someone who is signed in, and may not. */
  fallback?: ReactNode;
  children?: ReactNode;
}

/** It only hides. The guard on your server is what refuses. Until a resource's answer has come, it shows nothing. */
export function Can({ permission, fallback = null, children, ...target }: CanProps): ReactNode {
  const { state, can, isChecking } = useSession();
  if (!state.user || isChecking?.(permission, target)) return null;
  return can(permission, "resource" in target ? target : target.ownerId) ? children : fallback;
}

export function SignInButton({
  options,
  className = "",
  children,
  ...props
}: ComponentProps<"button"> & { options?: SignInOptions }): ReactNode {
  const { signIn } = useSession();
  const t = useTranslate();
  return (
    <button type="button" className={`rolecall-button ${className}`} onClick={() => signIn(options)} {...props}>
      {children ?? t("Sign in")}
    </button>
  );
}
