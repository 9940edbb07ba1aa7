import { useQuery } from "@tanstack/react-query";
import { type ReactNode, useState } from "react";
import { offeredScopes } from "../api-keys/scopes.ts";
import { formatDate, sentences } from "../lib/format.ts";
import { t } from "../lib/i18n.ts";
import { expiryOf, expiryOptions } from "../lib/lifetimes.ts";
import { client } from "../lib/session.ts";
import { lastWorkspace } from "../lib/storage.ts";
import { FormDialog, type Outcome } from "../ui/dialog.tsx";
import { Loaded, Note } from "../ui/feedback.tsx";
import { Input, SelectInput } from "../ui/fields.tsx";
import type { Values } from "../ui/form.tsx";
import { GroupedPicker } from "../ui/grouped-picker.tsx";
import { SecretDialog } from "../ui/secret.tsx";

async function readOffer(workspaceId: string) {
  const api = client.inWorkspace(workspaceId);
  const [access, policy] = await Promise.all([api.access.permissions(), api.connections.getPolicy()]);
  return { scopes: offeredScopes(access), held: access.permissions, isAllowed: policy.personal_tokens };
}

export function TokenDialog({ workspaces }: { workspaces: { id: string; name: string }[] }): ReactNode {
  const usual = workspaces.find(({ id }) => id === lastWorkspace.read()) ?? workspaces[0];
  const [workspaceId, setWorkspaceId] = useState(usual?.id ?? "");
  const [scopes, setScopes] = useState<string[]>([]);
  // So that a second try asks for the very same token.
  const [openedAtMs] = useState(Date.now);
  const offer = useQuery({ queryKey: [workspaceId, "token-offer"], queryFn: () => readOffer(workspaceId) });
  const lacking = scopes.filter((scope) => !offer.data?.held.includes(scope));

  async function create(values: Values): Promise<Outcome> {
    const { token, expires_at: expiry } = await client.personalTokens.create({
      name: values.text("name"),
      workspace_id: workspaceId,
      scopes,
      expires_at: expiryOf(values.text("expires_at"), openedAtMs),
    });
    const lasts = expiry ? t("It expires on {date}.", { date: formatDate(expiry) }) : t("It never expires.");
    return (
      <SecretDialog
        title={t("Your new token")}
        description={sentences(t("Send it as a bearer token."), lasts)}
        secret={token}
      />
    );
  }

  return (
    <FormDialog
      title={t("New personal token")}
      description={t("It can do only what both its scopes and you can do at the time.")}
      submit={t("Create token")}
      isWide
      isIncomplete={scopes.length === 0 || !offer.data?.isAllowed}
      onSubmit={create}
    >
      <Input name="name" label={t("Name")} placeholder={t("Weekly report")} required />
      <div className="field-pair">
        <SelectInput
          name="workspace_id"
          label={t("Workspace")}
          options={workspaces.map(({ id, name }) => [id, name])}
          value={workspaceId}
          onChange={(event) => setWorkspaceId(event.target.value)}
        />
        <SelectInput name="expires_at" label={t("Expires")} options={expiryOptions()} defaultValue="30" />
      </div>
      <Loaded query={offer}>
        {({ scopes: names, isAllowed }) =>
          isAllowed ? (
            <>
              <GroupedPicker legend={t("Scopes")} names={names} picked={scopes} onChange={setScopes} />
              {lacking.length > 0 && (
                <Note>
                  {t("Your role lacks {scopes}. The token has that only where and when you do.", {
                    scopes: lacking.join(", "),
                  })}
                </Note>
              )}
            </>
          ) : (
            <Note tone="warning">{t("This workspace does not allow personal tokens. Ask one of its admins.")}</Note>
          )
        }
      </Loaded>
    </FormDialog>
  );
}
