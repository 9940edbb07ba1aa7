import { SegmentedControl } from "@radix-ui/themes";
import { type ReactNode, useEffect, useState } from "react";
import type { Headcount } from "../../contract/plans.ts";
import { newcomers, seatsWith, useBilling } from "../billing/seats.tsx";
import { useUpgrade } from "../billing/upgrade.tsx";
import { product } from "../lib/host.ts";
import { t } from "../lib/i18n.ts";
import { useWorkspace } from "../lib/workspace.ts";
import { grantable, RoleChoice } from "../members/role-choice.tsx";
import { useRoles } from "../roles/use-roles.ts";
import type { FirstGrantsProps } from "../sharing/first-grants.tsx";
import { deferred } from "../ui/deferred.tsx";
import { DialogButtons, Modal, type Outcome, useFinish } from "../ui/dialog.tsx";
import { EmailInput, SelectInput } from "../ui/fields.tsx";
import { Form, Submit } from "../ui/form.tsx";
import { languageOptions } from "../ui/languages.ts";
import { type Draft, EMPTY_DRAFT, useKeptDraft } from "./draft.ts";
import type { Preview } from "./import-preview.ts";
import { ListEntry, ListPreview } from "./invite-many.tsx";
import { ImportResult, sentOutcome } from "./outcome.tsx";

const FirstGrants = deferred<FirstGrantsProps>(async () => (await import("../sharing/first-grants.tsx")).FirstGrants);

export function InviteDialog(): ReactNode {
  const { workspace, access, api, can } = useWorkspace();
  const finish = useFinish();
  const billing = useBilling().data;
  const kept = useKeptDraft();
  const [draft, setDraft] = useState(() => kept.read() ?? EMPTY_DRAFT);
  const [preview, setPreview] = useState<Preview>();
  const [upgrade, attempt] = useUpgrade();
  const offered = grantable(useRoles().data);
  const roleId = (offered.find(({ id }) => id === draft.roleId) ?? offered[0])?.id;
  const invitee = newcomers(offered, [roleId]);
  const inviteesIn = ({ rows }: Preview): Headcount =>
    newcomers(
      offered,
      rows.flatMap(({ outcome, role_id: id }) => (outcome === "invited" ? [id] : [])),
    );
  const edit = (change: Partial<Draft>): void => setDraft({ ...draft, ...change });

  // Leaving for Stripe runs no clean-up, so the draft outlives only that.
  useEffect(() => () => kept.write(null), [kept]);

  async function send(needed: Headcount, toKeep: Draft, request: () => Promise<Outcome>): Promise<void> {
    if (await attempt(async () => finish(await request()), needed)) kept.write(toKeep);
  }

  function sendOne(): Promise<void> {
    const grants = draft.grants?.map(({ resource, role }) => ({ resource, role }));
    return send(invitee, draft, async () =>
      sentOutcome(await api.invitations.create({ email: draft.email, role_id: roleId, grants, locale: draft.locale })),
    );
  }

  function sendMany(shown: Preview): Promise<void> {
    const { rows, source, choice } = shown;
    const good = rows.filter(({ outcome }) => outcome === "invited");
    // A file cannot be kept across a page load, but its good rows can.
    const list =
      typeof source === "string" ? source : good.map(({ email, role_id }) => `${email}, ${role_id}`).join("\n");
    return send(inviteesIn(shown), { ...draft, list }, async () => {
      const result = await api.invitations.import({ file: source, ...choice, locale: draft.locale });
      return <ImportResult rows={result.rows} />;
    });
  }

  const language = product.locales.length > 1 && (
    <SelectInput
      name="locale"
      label={t("Language of the invitation")}
      options={[["", t("Theirs if it is known, else yours")], ...languageOptions()]}
      value={draft.locale ?? ""}
      onChange={({ target }) => edit({ locale: target.value || undefined })}
    />
  );

  function step(): ReactNode {
    if (preview) {
      const seats = billing?.seats;
      const freeSeats = seats && seats.limit !== null ? Math.max(0, seats.limit - seats.used) : null;
      const needed = billing ? seatsWith(billing, inviteesIn(preview)) - billing.seats.used : 0;
      const back = (): void => setPreview(undefined);
      const actions = { onChange: setPreview, onBack: back, onSend: () => sendMany(preview) };
      return <ListPreview preview={preview} freeSeats={freeSeats} needed={needed} {...actions} />;
    }
    if (draft.mode === "many") {
      return (
        <ListEntry list={draft.list} onChange={(list) => edit({ list })} onPreview={setPreview}>
          {language}
        </ListEntry>
      );
    }
    const footer = (
      <DialogButtons>
        <Submit disabled={!roleId}>{t("Send invitation")}</Submit>
      </DialogButtons>
    );
    return (
      <Form onSubmit={sendOne} footer={footer}>
        <EmailInput
          placeholder="name@example.com"
          autoFocus
          value={draft.email}
          onChange={(event) => edit({ email: event.target.value })}
        />
        <RoleChoice roleId={roleId} onChange={(id) => edit({ roleId: id })} />
        {access.resource_types && can("workspace:access") && (
          <FirstGrants
            isGuest={invitee.guests > 0}
            grants={draft.grants ?? []}
            onChange={(grants) => edit({ grants })}
          />
        )}
        {language}
      </Form>
    );
  }

  if (upgrade) return upgrade;
  return (
    <Modal
      title={t("Invite people")}
      description={t("They get a link to join {workspace}.", { workspace: workspace.name })}
      isWide={Boolean(preview)}
    >
      <div className="form">
        {!preview && (
          <SegmentedControl.Root
            aria-label={t("How many")}
            value={draft.mode}
            onValueChange={(mode) => edit({ mode: mode === "many" ? "many" : "one" })}
          >
            <SegmentedControl.Item value="one">{t("One person")}</SegmentedControl.Item>
            <SegmentedControl.Item value="many">{t("Many at once")}</SegmentedControl.Item>
          </SegmentedControl.Root>
        )}
        {step()}
      </div>
    </Modal>
  );
}
