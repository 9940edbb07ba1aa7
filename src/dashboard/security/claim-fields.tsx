// What the owner tells Rolecall about a provider's claims, in the set-up form and after a test.
import type { ReactNode } from "react";
import type { Client, SsoConnection } from "../../client/index.ts";
import { msg, t } from "../lib/i18n.ts";
import { Check, Input, SelectInput } from "../ui/fields.tsx";
import type { Values } from "../ui/form.tsx";
import type { Option } from "../ui/select.tsx";

type Given = Partial<Parameters<Client["sso"]["set"]>[0]>;

export const secretWays = (): Option[] => [
  ["", t("Try both ways")],
  ["client_secret_basic", t("In a Basic header")],
  ["client_secret_post", t("In the form")],
];
const CLAIMS = [
  [
    "email_claim",
    msg("Address claim"),
    msg(
      "Choose one that people cannot edit. A change signs everyone out, and it must then hold the address of their account.",
    ),
  ],
  ["name_claim", msg("Name claim"), undefined],
  ["groups_claim", msg("Groups claim"), undefined],
] as const;

export function claimsIn(values: Values): Given {
  return {
    ...Object.fromEntries(CLAIMS.map(([name]) => [name, values.optional(name)])),
    // Not trimmed, since a space is a delimiter too.
    groups_delimiter: values.text("groups_delimiter") || null,
  };
}

export function requestIn(values: Values): Given {
  return {
    token_endpoint_auth_method: values.optional("token_endpoint_auth_method") as Given["token_endpoint_auth_method"],
    extra_scopes: values.list("extra_scopes"),
    asks_for_groups: values.checked("asks_for_groups"),
  };
}

/** With `sent`, the names that a test brought, each claim is picked rather than typed. */
export function ClaimFields({ saved, sent }: { saved?: SsoConnection; sent?: string[] }): ReactNode {
  const usual = t("The usual one");
  return (
    <>
      {CLAIMS.map(([name, label, hint]) => {
        const chosen = saved?.[name] ?? "";
        const field = { name, label: t(label), hint: hint && t(hint), defaultValue: chosen };
        if (!sent) return <Input key={name} {...field} placeholder={usual} spellCheck={false} />;
        const options = [...new Set(["", chosen, ...sent])].map((claim): Option => [claim, claim || usual]);
        return <SelectInput key={name} {...field} options={options} />;
      })}
      <Input
        name="groups_delimiter"
        label={t("Delimiter for groups")}
        hint={t("Only if several come in one value, as in IT;Sales.")}
        defaultValue={saved?.groups_delimiter ?? ""}
      />
    </>
  );
}

function RequestFields({ saved }: { saved?: SsoConnection }): ReactNode {
  return (
    <>
      <div className="field-pair">
        <Input name="extra_scopes" label={t("Extra scopes")} defaultValue={saved?.extra_scopes.join(" ")} />
        <SelectInput
          name="token_endpoint_auth_method"
          label={t("Send the secret")}
          options={secretWays()}
          defaultValue={saved?.token_endpoint_auth_method ?? ""}
        />
      </div>
      <Check name="asks_for_groups" defaultChecked={saved?.asks_for_groups ?? true}>
        {t("Ask for the groups scope once a group is mapped")}
        <span className="titled-detail">{t("Turn it off if the provider lists that scope, but refuses it.")}</span>
      </Check>
    </>
  );
}

/** `saved` is left out while the form is for another protocol. */
export function MoreFields({ saved, isOpenId }: { saved?: SsoConnection; isOpenId: boolean }): ReactNode {
  const isChosen = CLAIMS.some(([name]) => saved?.[name]) || Boolean(saved?.groups_delimiter);
  const isAsked = saved && (saved.token_endpoint_auth_method || saved.extra_scopes[0] || !saved.asks_for_groups);
  return (
    <details className="more" open={isChosen || Boolean(isAsked)}>
      <summary>{isOpenId ? t("Claims and scopes") : t("Claims")}</summary>
      <div className="form">
        <ClaimFields saved={saved} />
        {isOpenId && <RequestFields saved={saved} />}
      </div>
    </details>
  );
}
