// An address that was typed on one of these pages goes along to the next, in that page's entry in the history.
import type { ReactNode } from "react";
import { Link } from "wouter";
import { useHistoryState } from "wouter/use-browser-location";
import { keptRequest } from "../lib/storage.ts";

/** The address that the app expects the person to sign in with, if it named one. */
export function hintedEmail(): string | undefined {
  const request = location.pathname === "/continue" ? location.search : keptRequest.read();
  const hint = new URLSearchParams(request ?? "").get("login_hint")?.trim().toLowerCase();
  return hint?.includes("@") ? hint : undefined;
}

export function useKnownAddress(): string | undefined {
  return useHistoryState<{ email?: string } | null>()?.email || hintedEmail();
}

export function AddressLink({ email, ...link }: { href: string; email?: string; children: ReactNode }): ReactNode {
  // So that Back finds it too.
  const keep = (): void => history.replaceState({ ...history.state, email }, "");
  return <Link {...link} state={{ email }} onClick={keep} />;
}

/** For the `<link>` of a message that leads to a reset. */
export function resetLink(email: string | null | undefined): (text: ReactNode) => ReactNode {
  return (text) => (
    <AddressLink href="/forgot-password" email={email ?? undefined}>
      {text}
    </AddressLink>
  );
}
