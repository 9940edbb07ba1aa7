// The page that /oauth/authorize leads a connected app to.
import { Text } from "@radix-ui/themes";
import { useQuery } from "@tanstack/react-query";
import { type ReactNode, useState } from "react";
import { OtherAccount } from "../apps/choose-workspace.tsx";
import { hasCode } from "../lib/errors.ts";
import { t } from "../lib/i18n.ts";
import { client } from "../lib/session.ts";
import { QuietButton } from "../ui/buttons.tsx";
import { Loading, Problem } from "../ui/feedback.tsx";
import { AuthPage } from "../ui/page.tsx";
import { Ask, type Choice } from "./ask.tsx";
import { SignInFirst } from "./gate.tsx";

function preview(): ReturnType<typeof client.consent.preview> {
  const query = new URLSearchParams(location.search);
  const field = (name: string): string | undefined => query.get(name) ?? undefined;
  return client.consent.preview({
    client_id: field("client_id") ?? "",
    redirect_uri: field("redirect_uri") ?? "",
    code_challenge: field("code_challenge") ?? "",
    state: field("state"),
    scope: field("scope"),
    resource: field("resource"),
  });
}

function Consent(): ReactNode {
  // What the person has read must not change under their hand.
  const { data, error, refetch } = useQuery({
    queryKey: ["consent", location.search],
    queryFn: preview,
    staleTime: "static",
    gcTime: 0,
  });
  const [end, setEnd] = useState<"allowed" | "cancelled">();
  if (!data) {
    if (!error) return <Loading />;
    return (
      <AuthPage title={t("This app cannot be connected")} footer={<OtherAccount />}>
        <Problem error={error} />
        <QuietButton onClick={() => refetch()}>{t("Try again")}</QuietButton>
      </AuthPage>
    );
  }
  const { ticket, returns_to: host, cancel_to: cancelTo } = data;
  // A native app opens beside this page, which stays.
  if (end === "allowed") return <AuthPage title={t("Connected")} description={t("You can go back to the app.")} />;
  if (end === "cancelled") {
    return (
      <AuthPage title={t("Nothing was connected")} description={t("You can close this page.")}>
        <Text as="p" size="2">
          <a href={cancelTo}>{t("Go back to {host}", { host })}</a>
        </Text>
      </AuthPage>
    );
  }
  async function allow(choice: Choice): Promise<void> {
    const answer = await client.consent.allow({ ticket, ...choice }).catch(async (refusal: unknown) => {
      if (hasCode(refusal, "invalid_token")) await refetch();
      throw refusal;
    });
    setEnd("allowed");
    location.replace(answer.redirect_to);
  }
  const cancel = (): void => (data.cancels_unasked ? location.replace(cancelTo) : setEnd("cancelled"));
  const place = data.is_local ? t("A program on this device ({host})", { host }) : host;
  return <Ask question={data} facts={[[t("Sends you back to"), place]]} onAllow={allow} onCancel={cancel} />;
}

export function Connect(): ReactNode {
  return (
    <SignInFirst>
      <Consent />
    </SignInFirst>
  );
}
