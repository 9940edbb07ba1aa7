import { type ReactNode, useState } from "react";
import type { ApiKey } from "../../client/index.ts";
import { saveEdits } from "../lib/edits.ts";
import { formatMoment, sentences } from "../lib/format.ts";
import { msg, t } from "../lib/i18n.ts";
import { expiryOf, expiryOptions } from "../lib/lifetimes.ts";
import { useWorkspace } from "../lib/workspace.ts";
import { canGiveScope } from "../roles/reach.ts";
import { FormDialog, type Outcome } from "../ui/dialog.tsx";
import { Note } from "../ui/feedback.tsx";
import { Check, Input, LongInput, SelectInput } from "../ui/fields.tsx";
import type { Values } from "../ui/form.tsx";
import { GroupedPicker } from "../ui/grouped-picker.tsx";
import { GracePeriod, SecretDialog } from "../ui/secret.tsx";
import { liveScopes, offeredScopes } from "./scopes.ts";

const WHY_BARRED = msg(
  "You can give only scopes that you hold in full. To give members:write, you also need the admin rank and all that the User role holds.",
);

function reveal({ key }: { key: string }, remark = ""): Outcome {
  return (
    <SecretDialog
      title={t("Your new API key")}
      description={sentences(t("Send it in the X-API-Key header."), remark)}
      secret={key}
    />
  );
}

function revealRotated(rotated: ApiKey & { key: string }): Outcome {
  const end = rotated.old_secret_expires_at;
  return reveal(
    rotated,
    end ? t("The old one works until {time}.", { time: formatMoment(end) }) : t("The old one has stopped working."),
  );
}

function Restrictions({ apiKey }: { apiKey: ApiKey | undefined }): ReactNode {
  const ips = apiKey?.allowed_ips.join("\n");
  const origins = apiKey?.allowed_origins.join("\n");
  const rate = apiKey?.rate_limit_per_minute ?? undefined;
  const hint = t("One a line. Blank allows any.");
  return (
    <details className="more" open={Boolean(ips || origins || rate)}>
      <summary>{t("Restrictions")}</summary>
      <div className="form">
        <div className="field-pair">
          <LongInput
            name="allowed_ips"
            label={t("Allowed IP addresses")}
            hint={hint}
            placeholder="203.0.113.0/24"
            defaultValue={ips}
          />
          <LongInput
            name="allowed_origins"
            label={t("Allowed origins")}
            hint={hint}
            placeholder="https://app.example.com"
            defaultValue={origins}
          />
        </div>
        <Input
          name="rate_limit_per_minute"
          label={t("Requests a minute")}
          type="number"
          min={1}
          placeholder={t("No limit")}
          defaultValue={rate}
        />
      </div>
    </details>
  );
}

export function KeyDialog({ apiKey }: { apiKey?: ApiKey }): ReactNode {
  const { access, api } = useWorkspace();
  const offered = offeredScopes(access);
  const saved = liveScopes(access, apiKey);
  const [scopes, setScopes] = useState(saved);
  // So that a second try asks for the very same key.
  const [openedAtMs] = useState(Date.now);
  const beyond = offered.filter((scope) => !canGiveScope(access, scope));
  const excess = scopes.filter((scope) => beyond.includes(scope));

  async function save(values: Values): Promise<Outcome> {
    const fields = {
      name: values.text("name"),
      scopes,
      expires_at: expiryOf(values.text("expires_at"), openedAtMs),
      allowed_ips: values.list("allowed_ips"),
      allowed_origins: values.list("allowed_origins"),
      rate_limit_per_minute: values.number("rate_limit_per_minute"),
    };
    if (!apiKey) return reveal(await api.apiKeys.create(fields));
    const shown = { ...apiKey, scopes: saved };
    await saveEdits(shown, fields, api.apiKeys.update);
    return t("Key saved.");
  }

  return (
    <FormDialog
      title={apiKey ? t("Edit API key") : t("New API key")}
      description={t("Give it at least one scope, and no more than it needs.")}
      submit={apiKey ? t("Save") : t("Create key")}
      isWide
      isIncomplete={(scopes.length === 0 && (!apiKey || saved.length > 0)) || excess.length > 0}
      onSubmit={save}
    >
      <div className="field-pair">
        <Input
          name="name"
          label={t("Name")}
          placeholder={t("Production server")}
          defaultValue={apiKey?.name}
          required
        />
        <SelectInput name="expires_at" label={t("Expires")} options={expiryOptions(apiKey?.expires_at)} />
      </div>
      <GroupedPicker
        legend={t("Scopes")}
        names={offered}
        picked={scopes}
        barred={{ names: beyond, reason: t(WHY_BARRED) }}
        onChange={setScopes}
      />
      {excess.length > 0 && (
        <Note tone="warning">
          {t("This key holds more than you do. To save it, untick {scopes}.", { scopes: excess.join(", ") })}
        </Note>
      )}
      {scopes.includes("members:write") && (
        <Note tone="warning">
          {t("With members:write, whoever has this key can invite anyone into the workspace, themselves included.")}
        </Note>
      )}
      <Restrictions apiKey={apiKey} />
    </FormDialog>
  );
}

export function RotateKey({ apiKey: { id, name } }: { apiKey: ApiKey }): ReactNode {
  const { api } = useWorkspace();
  return (
    <FormDialog
      title={t("Rotate {name}?", { name })}
      description={t("It gets a new secret, and keeps its scopes and restrictions.")}
      submit={t("Rotate key")}
      onSubmit={(values) =>
        api.apiKeys.rotate({ id, grace_seconds: Number(values.text("grace_seconds")) }).then(revealRotated)
      }
    >
      <GracePeriod defaultValue="0" />
    </FormDialog>
  );
}

export function RevokeKey({ apiKey: { id, name } }: { apiKey: ApiKey }): ReactNode {
  const { api } = useWorkspace();
  return (
    <FormDialog
      title={t("Revoke {name}?", { name })}
      description={t("Whatever uses this key is refused from now on. This cannot be undone.")}
      submit={t("Revoke key")}
      isDestructive
      onSubmit={(values) =>
        api.apiKeys
          .revoke({ id, revoke_invitations: values.checked("revoke_invitations") })
          .then(() => t("Key revoked."))
      }
    >
      <Check name="revoke_invitations" defaultChecked>
        {t("Also revoke any pending invitations that it sent")}
      </Check>
    </FormDialog>
  );
}
