import { Button } from "@radix-ui/themes";
import type { ReactElement, ReactNode } from "react";
import { Link } from "wouter";
import { navigate } from "wouter/use-browser-location";
import type { Client, SsoConnection } from "../../client/index.ts";
import { hasCode, keepAdvice } from "../lib/errors.ts";
import { listed, sentences } from "../lib/format.ts";
import { t } from "../lib/i18n.ts";
import { roleName } from "../lib/labels.ts";
import { refresh } from "../lib/queries.ts";
import { fromServer } from "../lib/words.ts";
import { Facts } from "../ui/cells.tsx";
import { Note } from "../ui/feedback.tsx";
import { Form, Submit, type Values } from "../ui/form.tsx";
import { AuthPage } from "../ui/page.tsx";
import { toast } from "../ui/toast.tsx";
import { ClaimFields, claimsIn, secretWays } from "./claim-fields.tsx";
import { nameIn } from "./parts.tsx";

type Sso = Client["sso"];
type Result = Awaited<ReturnType<Sso["finishTest"]>>;
type Sent = Pick<Result, "claims" | "more_claims">;

interface Test {
  sso: Sso;
  saved: SsoConnection;
  back: string;
}

const SHOWN_GROUPS = 20;

function Claims({ sent, isOpen, sso, saved, back }: Test & { sent: Sent; isOpen: boolean }): ReactNode {
  async function save(values: Values): Promise<void> {
    const { type, issuer, client_id: clientId } = saved;
    const same =
      type === "oidc" ? { type, issuer: issuer ?? "", client_id: clientId ?? "" } : { type: "saml" as const };
    const { tested_at: testedAt } = await sso.set({ ...claimsIn(values), ...same });
    await refresh();
    toast(testedAt ? t("Saved.") : t("Saved. Now make a test sign-in."));
    navigate(back, { replace: true });
  }

  return (
    <details className="more sent-claims" open={isOpen}>
      <summary>{t("Every claim that came")}</summary>
      <div className="form">
        <Facts
          facts={sent.claims.map(({ name, values, more_values: more }) => [name, listed(values, more) || t("Empty")])}
        />
        {sent.more_claims > 0 && (
          <Note>{t("And {count, number} more, for which there was no room.", { count: sent.more_claims })}</Note>
        )}
        <Form onSubmit={save} footer={<Submit variant="soft">{t("Use these claims")}</Submit>}>
          <ClaimFields saved={saved} sent={sent.claims.map(({ name }) => name)} />
        </Form>
      </div>
    </details>
  );
}

function Back({ back }: { back: string }): ReactNode {
  return (
    <Button size="3" asChild>
      <Link href={back} replace>
        {t("Back to Security")}
      </Link>
    </Button>
  );
}

function Worked({ result, ...test }: Test & { result: Result }): ReactNode {
  const { groups, groups_problem: problem, token_endpoint_auth_method: way } = result;
  const shown = groups.slice(0, SHOWN_GROUPS);
  const facts: [string, string][] = [
    [t("Address"), result.email],
    [t("Name"), result.name ?? t("None was sent")],
    [t("Groups"), listed(shown, groups.length - shown.length + result.more_groups) || t("None were sent")],
    [t("Role, unless they are the owner"), roleName(result.role_id, result.role_name)],
  ];
  if (way) facts.push([t("It took the secret"), nameIn(secretWays(), way)]);
  return (
    <AuthPage title={t("The test sign-in worked")} description={t("This is who the provider sent. Nobody was let in.")}>
      <Facts facts={facts} />
      {problem && (
        <Note>
          {sentences(t("Their groups are not known."), fromServer(problem), t("If you map one, test again."))}
        </Note>
      )}
      <Claims {...test} sent={result} isOpen={false} />
      <Back back={test.back} />
    </AuthPage>
  );
}

/** A test that fails over what came shows it too, since that is when a claim must be picked. */
export async function finishTest(
  sso: Sso,
  answer: Parameters<Sso["finishTest"]>[0],
  back: string,
): Promise<ReactElement> {
  const test = { sso, back, saved: await sso.get() };
  try {
    return <Worked {...test} result={await sso.finishTest(answer).catch(keepAdvice)} />;
  } catch (error) {
    if (!hasCode(error, "sign_in_failed", "unavailable") || !error.details?.claims) throw error;
    return (
      <AuthPage title={t("The test sign-in did not work")} description={fromServer(error.message)}>
        <Claims {...test} sent={error.details as Sent} isOpen />
        <Back back={back} />
      </AuthPage>
    );
  }
}
