import type { ReactNode } from "react";
import { Redirect, Route, Switch } from "wouter";
import { HOME } from "./lib/apps.ts";
import { product } from "./lib/product.ts";
import { isViewing, restoreSession, session } from "./lib/session.ts";
import { keptConsent } from "./lib/storage.ts";
import { useStore } from "./lib/store.ts";
import { screen } from "./ui/deferred.tsx";
import { LoadFailure, Loading } from "./ui/feedback.tsx";

const SignIn = screen(() => import("./auth/sign-in.tsx"), "SignIn");
const SignUp = screen(() => import("./auth/sign-up.tsx"), "SignUp");
const SignedIn = screen(() => import("./shell/signed-in.tsx"), "SignedIn");

/** The pages that take anyone, signed in or not. */
const OPEN_PAGES = Object.entries({
  "/invite": screen(() => import("./auth/invite.tsx"), "Invite"),
  "/join": screen(() => import("./auth/join.tsx"), "Join"),
  "/reset-password": screen(() => import("./auth/reset-password.tsx"), "ResetPassword"),
  "/verify-email": screen(() => import("./auth/verify-email.tsx"), "VerifyEmail"),
  "/forgot-password": screen(() => import("./auth/links.tsx"), "ForgotPassword"),
  "/callback/*": screen(() => import("./auth/callback.tsx"), "Callback"),
  "/sso/:id": screen(() => import("./auth/sso-start.tsx"), "SsoStart"),
  "/continue": screen(() => import("./apps/continue.tsx"), "Continue"),
  ...(product.switches.includes("connected_apps") && {
    "/connect": screen(() => import("./consent/connect.tsx"), "Connect"),
    "/device": screen(() => import("./consent/device.tsx"), "Device"),
  }),
  ...(product.switches.includes("support_access") && {
    "/view-as": screen(() => import("./support/view-as.tsx"), "ViewAs"),
  }),
  "/open-app": screen(() => import("./apps/open-app.tsx"), "OpenApp"),
  "/sign-out": screen(() => import("./apps/sign-out.tsx"), "SignOut"),
});

export function App(): ReactNode {
  const state = useStore(session);
  if (state.status === "restoring") return <Loading />;
  if (state.status === "unreachable") return <LoadFailure error={state.error} retry={restoreSession} />;
  const isSignedIn = state.status === "signed_in";
  if (isViewing) return <SignedIn />;
  const home = <Redirect to={keptConsent.read() ?? HOME} replace />;
  return (
    <Switch>
      {OPEN_PAGES.map(([path, Page]) => (
        <Route key={path} path={path}>
          <Page />
        </Route>
      ))}
      <Route path="/sign-up">{isSignedIn ? home : <SignUp />}</Route>
      <Route path="/sign-in">{isSignedIn ? home : <SignIn />}</Route>
      {/* Signing in happens in place, so a deep link needs no return address that could be forged. */}
      <Route>{isSignedIn ? <SignedIn /> : <SignIn />}</Route>
    </Switch>
  );
}
