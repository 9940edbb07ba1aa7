import type { ReactNode } from "react";
import type { Passkey } from "../../client/index.ts";
import { explainCeremony, loadWebAuthn, usePasskeyObstacle } from "../auth/webauthn.ts";
import { sentences } from "../lib/format.ts";
import { t } from "../lib/i18n.ts";
import { client, useUser } from "../lib/session.ts";
import { Titled } from "../ui/cells.tsx";
import { FormDialog } from "../ui/dialog.tsx";
import { Input } from "../ui/fields.tsx";
import type { Values } from "../ui/form.tsx";
import { RowMenu } from "../ui/row-menu.tsx";
import type { Column } from "../ui/table.tsx";
import { CancelsChange } from "./address.tsx";
import { ProofDialog, usePasskeys } from "./confirm-identity.tsx";
import { deviceOf } from "./devices.ts";
import { withProof } from "./held-proof.ts";
import { MethodList } from "./method-list.tsx";

function NameInput({ saved }: { saved: string }): ReactNode {
  return (
    <Input
      name="name"
      label={t("Name")}
      hint={t("To tell it from your others.")}
      defaultValue={saved}
      maxLength={200}
      required
    />
  );
}

async function add(values: Values): Promise<string> {
  const name = values.text("name");
  const { startRegistration } = await loadWebAuthn();
  const optionsJSON = await withProof(values, (given) => client.passkeys.beginAdding({ ...given, name }));
  const credential = await startRegistration({ optionsJSON }).catch(explainCeremony);
  await client.passkeys.add({ name, credential });
  return t("Passkey added.");
}

export function AddPasskey(): ReactNode {
  const description = sentences(
    t("Your device, password manager or security key will ask you to save it."),
    !useUser().mfa_enabled &&
      t("Once you have one that asks for a PIN, fingerprint or face, changing how you sign in takes a passkey."),
  );
  return (
    <ProofDialog
      resume="passkey"
      title={t("Add a passkey")}
      description={description}
      submit={t("Continue")}
      onSubmit={add}
    >
      <NameInput saved={deviceOf(navigator.userAgent)} />
    </ProofDialog>
  );
}

function menuOf({ id, name, verifies_user: isTwoFactors }: Passkey): ReactNode {
  const mayClose = isTwoFactors && t("A workspace that requires two factors may be closed to you without it.");
  const rename = (
    <FormDialog
      title={t("Rename passkey")}
      description={t("Your device keeps its own name for it.")}
      submit={t("Rename")}
      onSubmit={(values) => client.passkeys.rename({ id, name: values.text("name") }).then(() => t("Passkey renamed."))}
    >
      <NameInput saved={name} />
    </FormDialog>
  );
  const remove = (
    <ProofDialog
      title={t("Remove {name}?", { name })}
      description={sentences(t("It stops working at once, and the other sessions that it opened end."), mayClose)}
      submit={t("Remove passkey")}
      isDestructive
      onSubmit={(values) =>
        withProof(values, (given) => client.passkeys.remove({ id, ...given })).then(() => t("Passkey removed."))
      }
    >
      <CancelsChange />
    </ProofDialog>
  );
  const items = [
    { label: t("Rename"), dialog: rename },
    { label: t("Remove"), dialog: remove, isDestructive: true },
  ];
  return <RowMenu subject={name} items={items} />;
}

const firstColumn = (): Column<Passkey> => ({
  title: t("Name"),
  cell: ({ name, verifies_user: isVerifying }) => (
    <Titled
      title={name}
      detail={isVerifying ? t("Counts as two factors") : t("Asks for no PIN, so counts as one factor")}
    />
  ),
});

export function Passkeys(): ReactNode {
  return (
    <MethodList
      title={t("Passkeys")}
      description={t("Sign in with your fingerprint, face or PIN, and nothing to type.")}
      button={t("Add a passkey")}
      dialog={<AddPasskey />}
      reason={usePasskeyObstacle()}
      query={usePasskeys()}
      column={firstColumn()}
      actions={menuOf}
    />
  );
}
