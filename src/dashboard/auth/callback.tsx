// Where a provider sends the browser back to.

import { useQuery } from "@tanstack/react-query";
import { type ReactElement, type ReactNode, useState } from "react";
import { Redirect } from "wouter";
import { navigate } from "wouter/use-browser-location";
import type { User } from "../../client/index.ts";
import { keepProof } from "../account/held-proof.ts";
import { enter } from "../lib/apps.ts";
import { hasCode, messageOf } from "../lib/errors.ts";
import { sentences } from "../lib/format.ts";
import { rich, t } from "../lib/i18n.ts";
import { client, setUser } from "../lib/session.ts";
import { createStore, useStore } from "../lib/store.ts";
import { finishTest } from "../security/test-result.tsx";
import { TaskButton } from "../ui/buttons.tsx";
import { Loading } from "../ui/feedback.tsx";
import { AuthPage } from "../ui/page.tsx";
import { toast } from "../ui/toast.tsx";
import { ConfirmLink, link } from "./confirm-link.tsx";
import { resetLink } from "./known-address.tsx";
import { Ending } from "./links.tsx";
import { CodeStep } from "./second-factor.tsx";
import { SignInForm } from "./sign-in.tsx";
import { Terms } from "./terms.tsx";
import { leaveForProvider, type Trip, takeTrip } from "./trips.ts";

type ProviderCallback = { flow: string; callback_url: string };

/** Takes the page over, when a link that waited for a sign-in needs the person's word. */
const question = createStore<ReactElement | undefined>(undefined);

/** They were shown the account's own address before they signed in, so only another one needs showing. */
async function offerLink(linkToken: string): Promise<boolean> {
  const [offer, user, factors] = await Promise.all([
    client.identities.previewLink({ link_token: linkToken }),
    client.me.get(),
    client.mfa.status(),
  ]);
  if (offer.email === user.email && !(factors.enabled || factors.has_passkey || factors.held_until))
    return link(offer).then(() => true);
  const isLinked = await new Promise<boolean>((onDone) => question.set(<ConfirmLink offer={offer} onDone={onDone} />));
  question.set(undefined);
  return isLinked;
}

/** They are signed in by now, so a link that fails must not look like a sign-in that did. */
function notLinked(error: unknown): false {
  toast(sentences(t("It was not linked."), messageOf(error)), "problem");
  return false;
}

async function goOn({ purpose, returnTo, linkToken, invitedTo }: Trip, user?: User): Promise<void> {
  if (user) setUser(user);
  if (invitedTo && invitedTo === user?.sso_workspace_id) return navigate(enter(invitedTo), { replace: true });
  const isLinked = linkToken !== undefined && (await offerLink(linkToken).catch(notLinked));
  // The provider's own answer has been used, so it is asked once more, now that it is linked.
  const again = isLinked && purpose === "sso" && /^\/callback\/sso\/(\w+)$/.exec(location.pathname)?.[1];
  navigate(again ? `/sso/${again}` : returnTo, { replace: true });
}

function ProveFirst({ email, trip }: { email: string; trip: Trip }): ReactNode {
  const description =
    trip.purpose === "sso"
      ? t(
          "{email} has an account already. If it is yours, sign in to it once, and single sign-on will open it from then on.",
          { email },
        )
      : t(
          "{email} has an account already. If it is yours, sign in to it once, and the account that you just chose will open it from then on.",
          { email },
        );
  const footer = rich(
    "Cannot sign in, or was it someone else’s? <link>Get a link by mail</link>, to reset its password or start afresh.",
    { link: resetLink(email) },
  );
  return (
    <AuthPage title={t("Link to your account")} description={description} footer={footer}>
      <SignInForm email={email} trip={trip} onDone={() => goOn(trip)} />
    </AuthPage>
  );
}

async function signIn(trip: Trip, providerCallback: ProviderCallback): Promise<ReactElement> {
  const invitation = /^\/invite[^#]*#(.+)$/.exec(trip.returnTo)?.[1];
  const answer =
    trip.purpose === "sso"
      ? { workspace_id: undefined, ...(await client.sso.signIn(providerCallback)) }
      : await client.identities.signIn({
          ...providerCallback,
          invitation_token: invitation,
          new_account: trip.isNewAccount,
        });
  if ("link_token" in answer)
    return <ProveFirst email={answer.email} trip={{ ...trip, linkToken: answer.link_token }} />;
  if ("mfa_token" in answer) {
    return (
      <AuthPage title={t("Sign in")} description={t("Your account has two-factor sign-in.")}>
        <CodeStep
          token={answer.mfa_token}
          onDone={(user) => goOn(trip, user)}
          onRestart={() => navigate(trip.returnTo)}
        />
      </AuthPage>
    );
  }
  await goOn(answer.workspace_id ? { ...trip, returnTo: enter(answer.workspace_id) } : trip, answer.user);
  return <Loading />;
}

async function finish(trip: Trip, providerCallback: ProviderCallback): Promise<ReactElement> {
  if (trip.purpose === "sign_in" || trip.purpose === "sso") return signIn(trip, providerCallback);
  if (trip.purpose === "sso_test") {
    const { sso } = client.inWorkspace(location.pathname.split("/")[3] ?? "");
    return finishTest(sso, providerCallback, trip.returnTo);
  }
  if (trip.purpose === "link") {
    const offer = await client.identities.previewLink(providerCallback);
    return <ConfirmLink offer={offer} isProved onDone={() => navigate(trip.returnTo, { replace: true })} />;
  }
  keepProof(await client.identities.prove(providerCallback));
  toast(t("Confirmed. You can go on now."));
  return <Redirect to={trip.returnTo} replace />;
}

export function Callback(): ReactNode {
  const [trip] = useState(takeTrip);
  const asked = useStore(question);
  const { data, error } = useQuery({
    queryKey: ["callback"],
    async queryFn() {
      const address = location.href;
      // So that the code stays in no history.
      history.replaceState(null, "", location.pathname);
      return trip && finish(trip, { flow: trip.flow, callback_url: address });
    },
    staleTime: "static",
    structuralSharing: false,
  });
  if (!trip) {
    const text = t("It was begun in another tab or browser, or is over already.");
    return <Ending title={t("This sign-in cannot go on")} text={text} next={["/sign-in", t("Sign in")]} />;
  }
  if (hasCode(error, "conflict") && error.details?.reason === "unlinked") {
    const signUp = (): Promise<never> =>
      leaveForProvider(String(error.details?.provider), { ...trip, isNewAccount: true });
    return (
      <Ending
        title={t("This is no longer linked")}
        text={messageOf(error)}
        next={["/account", t("Sign in another way")]}
      >
        <TaskButton size="3" task={signUp}>
          {t("Make a separate account with it")}
        </TaskButton>
        <Terms />
      </Ending>
    );
  }
  if (error)
    return <Ending title={t("That did not work")} text={messageOf(error)} next={[trip.returnTo, t("Go back")]} />;
  return asked ?? data ?? <Loading />;
}
