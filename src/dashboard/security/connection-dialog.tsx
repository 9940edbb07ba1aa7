import { type ReactNode, useState } from "react";
import type { SsoConnection } from "../../client/index.ts";
import { t } from "../lib/i18n.ts";
import { useWorkspace } from "../lib/workspace.ts";
import { FormDialog } from "../ui/dialog.tsx";
import { useAgreement } from "../ui/effects.tsx";
import { Check, Input, LongInput, SelectInput } from "../ui/fields.tsx";
import type { Values } from "../ui/form.tsx";
import type { Option } from "../ui/select.tsx";
import { claimsIn, MoreFields, requestIn } from "./claim-fields.tsx";
import { ToPaste } from "./parts.tsx";

export const PROTOCOLS: Option[] = [
  ["oidc", "OpenID Connect"],
  ["saml", "SAML 2.0"],
];

function OpenIdFields({ saved }: { saved: SsoConnection }): ReactNode {
  const own = saved.type === "oidc" ? saved : undefined;
  return (
    <>
      <ToPaste label={t("Redirect URI")} text={saved.redirect_uri} />
      <Input
        name="issuer"
        label={t("Issuer")}
        placeholder="https://example.okta.com"
        defaultValue={own?.issuer ?? ""}
        required
      />
      <div className="field-pair">
        <Input name="client_id" label={t("Client ID")} defaultValue={own?.client_id ?? ""} required />
        <Input
          name="client_secret"
          label={t("Client secret")}
          type="password"
          placeholder={own && t("Unchanged")}
          required={!own}
        />
      </div>
      <Check name="trusts_addresses" defaultChecked={saved.trusts_addresses}>
        {t("Trust addresses that it calls unverified")}
        <span className="titled-detail">
          {t("Okta may need this. Leave it off if people can set their own address at the provider.")}
        </span>
      </Check>
    </>
  );
}

function SamlFields({ saved }: { saved: SsoConnection }): ReactNode {
  return (
    <>
      <ToPaste label={t("Reply URL (ACS)")} text={saved.acs_url} />
      <ToPaste label={t("Entity ID (audience)")} text={saved.entity_id} />
      <Input
        name="metadata_url"
        label={t("Metadata URL")}
        hint={t("It is read each day for new certificates. Without it, you give each new one yourself.")}
        defaultValue={saved.metadata_url ?? ""}
      />
      <LongInput
        name="metadata_xml"
        label={t("Or the metadata XML")}
        rows={2}
        placeholder={saved.type === "saml" ? t("Unchanged") : undefined}
      />
      <Check name="signs_requests" defaultChecked={saved.signs_requests}>
        {t("Sign our requests")}
      </Check>
      <Check name="decrypts_assertions" defaultChecked={saved.decrypts_assertions}>
        {t("Accept encrypted assertions")}
        <span className="titled-detail">
          {t("For either, save and then give the provider our certificate. Turning both off discards it.")}
        </span>
      </Check>
    </>
  );
}

export function ConnectionDialog({ saved }: { saved: SsoConnection }): ReactNode {
  const { api } = useWorkspace();
  const [type, setType] = useState(saved.type ?? "oidc");
  const agreement = useAgreement();

  async function save(values: Values): Promise<string | undefined> {
    const names = ["issuer", "client_id", "client_secret", "metadata_xml"];
    const given = Object.fromEntries(names.map((name) => [name, values.optional(name) ?? undefined]));
    const input = {
      ...given,
      metadata_url: values.optional("metadata_url"),
      ...claimsIn(values),
      ...(type === "oidc" && requestIn(values)),
      type,
      counts_as_two_factors: values.checked("two_factors"),
      signs_requests: values.checked("signs_requests"),
      decrypts_assertions: values.checked("decrypts_assertions"),
      trusts_addresses: values.checked("trusts_addresses"),
      version: saved.version,
    };
    if (saved.type && !(await agreement.isAgreed(api.dryRuns.setSso, input))) return undefined;
    const { tested_at: testedAt, own_certificate: certificate } = await api.sso.set(input);
    if (certificate && certificate !== saved.own_certificate)
      return t("Saved. Now give the provider our certificate, and make a test sign-in.");
    return testedAt ? t("Saved.") : t("Saved. Now make a test sign-in.");
  }

  const description = t(
    "Make an app for this workspace at your provider, paste our addresses there, and its details here.",
  );
  return (
    <FormDialog
      title={t("Set up single sign-on")}
      description={description}
      submit={agreement.label}
      isWide
      onSubmit={save}
    >
      <SelectInput
        name="type"
        label={t("Protocol")}
        options={PROTOCOLS}
        value={type}
        onChange={({ target }) => setType(target.value === "saml" ? "saml" : "oidc")}
      />
      {type === "oidc" ? <OpenIdFields saved={saved} /> : <SamlFields saved={saved} />}
      <Check name="two_factors" defaultChecked={saved.counts_as_two_factors}>
        {t("The provider always asks for a second factor")}
        <span className="titled-detail">
          {t("Its sign-ins then count as two factors, if this workspace requires them.")}
        </span>
      </Check>
      <MoreFields key={type} saved={saved.type === type ? saved : undefined} isOpenId={type === "oidc"} />
      {agreement.list}
    </FormDialog>
  );
}
