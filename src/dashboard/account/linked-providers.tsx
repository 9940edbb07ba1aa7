import type { ReactNode } from "react";
import type { Identity } from "../../client/index.ts";
import { leaveFor } from "../auth/trips.ts";
import { t } from "../lib/i18n.ts";
import { client, useAuthOptions } from "../lib/session.ts";
import { Titled } from "../ui/cells.tsx";
import { SelectInput } from "../ui/fields.tsx";
import type { Values } from "../ui/form.tsx";
import { RowMenu } from "../ui/row-menu.tsx";
import { CancelsChange } from "./address.tsx";
import { ProofDialog, useIdentities } from "./confirm-identity.tsx";
import { withProof } from "./held-proof.ts";
import { MethodList } from "./method-list.tsx";

async function link(values: Values): Promise<never> {
  const provider = values.text("provider");
  const providerRedirect = await withProof(values, (given) => client.identities.beginLinking({ provider, ...given }));
  return leaveFor(providerRedirect, { purpose: "link", returnTo: "/account" });
}

export function LinkProvider(): ReactNode {
  const options = useAuthOptions()?.providers.map(({ id, name }) => [id, name] as const) ?? [];
  const description = t("You go to the provider to choose the account, and see it here before it is linked.");
  return (
    <ProofDialog
      resume="link"
      title={t("Link a provider")}
      description={description}
      submit={t("Continue")}
      onSubmit={link}
    >
      <SelectInput name="provider" label={t("Provider")} options={options} />
    </ProofDialog>
  );
}

function menuOf({ id, provider_name: name }: Identity): ReactNode {
  const dialog = (
    <ProofDialog
      title={t("Unlink {name}?", { name })}
      description={t("The other sessions that it opened end. To use it again, sign in another way and link it here.")}
      submit={t("Unlink")}
      isDestructive
      onSubmit={(values) =>
        withProof(values, (given) => client.identities.unlink({ id, ...given })).then(() =>
          t("{name} is unlinked.", { name }),
        )
      }
    >
      <CancelsChange />
    </ProofDialog>
  );
  return <RowMenu subject={name} items={[{ label: t("Unlink"), dialog, isDestructive: true }]} />;
}

export function LinkedProviders(): ReactNode {
  const query = useIdentities();
  const options = useAuthOptions();
  if (!options || (options.providers.length === 0 && !query.data?.length)) return null;
  const elsewhere =
    options.issuer === location.origin ? undefined : t("Linking works only on {issuer}.", { issuer: options.issuer });
  return (
    <MethodList
      title={t("Linked providers")}
      description={t("Accounts elsewhere that can sign in to this one.")}
      button={t("Link a provider")}
      dialog={<LinkProvider />}
      reason={options.providers.length === 0 ? t("This service offers no provider any more.") : elsewhere}
      query={query}
      column={{
        title: t("Provider"),
        cell: ({ provider_name: name, email }) => <Titled title={name} detail={email} />,
      }}
      actions={menuOf}
    />
  );
}
