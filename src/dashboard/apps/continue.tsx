// The page that /oauth/authorize leads to. It asks only what it must, and then takes the person back to the app.

import { useQuery } from "@tanstack/react-query";
import { type ReactNode, useEffect, useState } from "react";
import { useSearch } from "wouter";
import type { Workspace } from "../../client/index.ts";
import { useNews, useOffers } from "../account/offers.ts";
import { hintedEmail } from "../auth/known-address.tsx";
import { SignIn, SignInForm } from "../auth/sign-in.tsx";
import { SignUp } from "../auth/sign-up.tsx";
import { app, chosenWorkspace } from "../lib/apps.ts";
import { hasCode } from "../lib/errors.ts";
import { t } from "../lib/i18n.ts";
import { client, signOut, useOptionalUser, useUser, useWorkspaces } from "../lib/session.ts";
import { keptRequest, lastWorkspace } from "../lib/storage.ts";
import { fromServer } from "../lib/words.ts";
import { Requirement } from "../shell/notices.tsx";
import { QuietButton } from "../ui/buttons.tsx";
import { DialogHost, useDialog } from "../ui/dialog-host.tsx";
import { Loaded, Loading, Problem } from "../ui/feedback.tsx";
import { Form, Submit } from "../ui/form.tsx";
import { AuthPage } from "../ui/page.tsx";
import { ChooseWorkspace, FirstWorkspace, OtherAccount } from "./choose-workspace.tsx";
import { RedirectOut } from "./redirect-out.tsx";
import { VerifyFirst } from "./verify-first.tsx";

interface StepProps {
  request: URLSearchParams;
}

function asks(request: URLSearchParams, prompt: string): boolean {
  return request.get("prompt")?.split(" ").includes(prompt) ?? false;
}

/** For `prompt=none`, and for someone who cancels. It goes through the Worker, which checks the app's address. */
function Refuse({ request, error }: StepProps & { error: "login_required" | "interaction_required" }): ReactNode {
  return <RedirectOut to={`/oauth/authorize?${request}&refusal=${error}`} />;
}

async function askForCode(request: URLSearchParams, workspaceId: string): Promise<string> {
  const field = (name: string): string | undefined => request.get(name) ?? undefined;
  const { redirect_to: address } = await client.inWorkspace(workspaceId).apps.authorize({
    client_id: field("client_id") ?? "",
    redirect_uri: field("redirect_uri") ?? "",
    code_challenge: field("code_challenge"),
    response_mode: field("response_mode") === "form_post" ? "form_post" : undefined,
    state: field("state"),
    nonce: field("nonce"),
    signed_in_after: Number(field("signed_in_after") ?? 0),
  });
  keptRequest.write(null);
  chosenWorkspace.write(null);
  lastWorkspace.write(workspaceId);
  return address;
}

function Enter({ request, workspaceId, onBack }: StepProps & { workspaceId: string; onBack(): void }): ReactNode {
  const { email } = useUser();
  const { data, error, refetch } = useQuery({
    queryKey: ["code", workspaceId],
    queryFn: () => askForCode(request, workspaceId),
    // Leaving while two-factor is being set up would take the new recovery codes off the screen.
    enabled: !useDialog().isOpen,
    refetchOnWindowFocus: false,
    gcTime: 0,
  });
  if (data) return <RedirectOut to={data} />;
  if (!error) return <Loading />;
  const mustSignIn = hasCode(error, "sign_in_again");
  if (asks(request, "none"))
    return <Refuse request={request} error={mustSignIn ? "login_required" : "interaction_required"} />;
  if (mustSignIn) {
    return (
      <AuthPage title={t("Sign in again")} description={fromServer(error.message)} footer={<OtherAccount />}>
        <SignInForm email={email} onDone={refetch} />
      </AuthPage>
    );
  }
  if (hasCode(error, "email_not_verified")) return <VerifyFirst onVerified={refetch} />;
  const back = <QuietButton onClick={onBack}>{t("Choose another workspace")}</QuietButton>;
  if (hasCode(error, "mfa_required", "sso_required")) {
    return (
      <main className="auth-page">
        <Requirement code={error.code} workspaceId={workspaceId} />
        {back}
      </main>
    );
  }
  return (
    <AuthPage title={t("This sign-in cannot go on")} footer={<OtherAccount />}>
      <Problem error={error} />
      <QuietButton onClick={() => refetch()}>{t("Try again")}</QuietButton>
      {back}
    </AuthPage>
  );
}

function PickWorkspace({ request }: StepProps): ReactNode {
  const workspaces = useWorkspaces();
  const wanted = request.get("workspace_id");
  const isSilent = asks(request, "none");
  const offers = useOffers(!isSilent);
  const { hasNews, passOver } = useNews(offers.data);
  const [picked, setPicked] = useState(chosenWorkspace.read);
  const [mustAsk, setMustAsk] = useState(wanted === "new" || asks(request, "select_account"));
  const [isCancelled, setCancelled] = useState(false);
  function pick(id: string | null): void {
    chosenWorkspace.write(id);
    setPicked(id);
    setMustAsk(id === null);
  }

  function next(all: Workspace[]): ReactNode {
    const own = (...ids: (string | null | undefined)[]): string | undefined =>
      ids.map((id) => all.find((workspace) => workspace.id === id)?.id).find(Boolean);
    const named = own(picked, wanted);
    if (!named && offers.isPending && offers.isEnabled) return <Loading />;
    // Their one workspace is not the obvious one while they could join another, or the app names another.
    const isObvious = all.length === 1 && (isSilent || !(hasNews || wanted));
    const id = named ?? own(isObvious ? all[0]?.id : null, isSilent ? lastWorkspace.read() : null);
    if (id && !mustAsk) return <Enter key={id} request={request} workspaceId={id} onBack={() => pick(null)} />;
    if (isSilent || isCancelled) return <Refuse request={request} error="interaction_required" />;
    async function onPick(id: string): Promise<void> {
      if (!own(id)) await workspaces.refetch();
      pick(id);
      if (wanted !== "new") passOver();
    }
    const onCancel = wanted === "new" ? () => setCancelled(true) : undefined;
    const choice = (
      <ChooseWorkspace workspaces={all} startsNew={wanted === "new"} onPick={onPick} onCancel={onCancel} />
    );
    return all.length === 0 && !mustAsk ? <FirstWorkspace onPick={onPick} otherwise={choice} /> : choice;
  }
  return <Loaded query={workspaces}>{next}</Loaded>;
}

export function Continue(): ReactNode {
  const search = useSearch();
  const request = new URLSearchParams(location.search);
  const user = useOptionalUser();
  const hinted = hintedEmail();
  // Whoever signs in on this page has answered the hint, with whichever account.
  const [isAnswered, setAnswered] = useState(!user);
  const isSilent = asks(request, "none");
  // Someone who is signed in and leaves the form for a new workspace has given that up.
  const isKept = !(user && request.get("workspace_id") === "new");
  useEffect(() => {
    if (search && !isSilent) keptRequest.write(isKept ? location.search : null);
  }, [search, isSilent, isKept]);

  const isAnother = user && hinted && hinted !== user.email && !isAnswered;
  if (isSilent && (!user || isAnother)) return <Refuse request={request} error="login_required" />;
  if (!user) return asks(request, "create") ? <SignUp /> : <SignIn />;
  if (isAnother) {
    return (
      <AuthPage
        title={t("Which account?")}
        description={t("You are signed in as {email}, not as {expectedEmail}.", {
          email: user.email,
          expectedEmail: hinted,
        })}
      >
        <Form
          onSubmit={() => signOut().then(() => setAnswered(true))}
          footer={<Submit size="3">{t("Switch account")}</Submit>}
        />
        <QuietButton size="3" onClick={() => setAnswered(true)}>
          {t("Stay with this one")}
        </QuietButton>
      </AuthPage>
    );
  }
  // Before the choice of workspace, since a verified address brings its invitations.
  const mustVerify = app?.require_verified_email && !user.email_verified;
  if (mustVerify && isSilent) return <Refuse request={request} error="interaction_required" />;
  return <DialogHost>{mustVerify ? <VerifyFirst /> : <PickWorkspace key={user.id} request={request} />}</DialogHost>;
}
