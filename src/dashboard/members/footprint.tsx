import { type UseQueryResult, useQuery } from "@tanstack/react-query";
import { type ReactNode, use } from "react";
import { Link } from "wouter";
import type { Footprint } from "../../client/index.ts";
import { plural } from "../lib/format.ts";
import { t } from "../lib/i18n.ts";
import { WorkspaceContext } from "../lib/workspace.ts";
import { titleOf } from "../security/way-names.ts";
import { useDialog } from "../ui/dialog-host.tsx";
import { Loaded, Note } from "../ui/feedback.tsx";
import { Check } from "../ui/fields.tsx";
import type { Values } from "../ui/form.tsx";

/** The most of each kind that the API lists. */
const MAX_LISTED = 100;

/** A dialog that shows the footprint's boxes leaves these out of its effects, with the change itself. */
export const SAID_BY_FOOTPRINT = [
  "member.removed",
  "member.role_changed",
  "invitation.revoked",
  "api_key.revoked",
  "connection.revoked",
  "scim_token.revoked",
  "webhook.updated",
  "credential.updated",
] as const;

interface CleanUpFlags {
  revoke_api_keys: boolean;
  disable_integrations: boolean;
}

export interface FootprintForm {
  query: UseQueryResult<Footprint>;
  /** Which of the two the person who is asked may do. */
  may: CleanUpFlags;
  /** The SCIM tokens that may go with the keys. */
  tokens: NonNullable<Footprint["scim_tokens"]>;
  /** Where nothing was listed there was no box, and the safe choice is made: something may have been added since. */
  flags(values: Values): CleanUpFlags;
}

export function useFootprint(key: unknown[], read: () => Promise<Footprint>, allowed: CleanUpFlags): FootprintForm {
  const scope = use(WorkspaceContext);
  // Without agents nobody holds `credentials:write`, and the right to manage webhooks is enough.
  const may = scope?.hasAgents === false ? { ...allowed, disable_integrations: scope.can("webhooks:manage") } : allowed;
  // Read once for each dialog: the refresh that follows a removal would ask about someone who is gone.
  const query = useQuery({ queryKey: [...key, "footprint"], queryFn: read, gcTime: 0, staleTime: "static" });
  const { api_keys: keys = [], webhooks = [], credentials = [], sponsorships = [] } = query.data ?? {};
  // Inside a workspace only its owner's request revokes a SCIM token.
  const tokens = scope && scope.access.role !== "owner" ? [] : (query.data?.scim_tokens ?? []);
  return {
    query,
    may,
    tokens,
    flags: (values) => ({
      revoke_api_keys: may.revoke_api_keys && (keys.length + tokens.length === 0 || values.checked("revoke_api_keys")),
      disable_integrations:
        may.disable_integrations &&
        (webhooks.length + credentials.length + sponsorships.length === 0 || values.checked("disable_integrations")),
    }),
  };
}

function counted(items: unknown[], noun: string): string {
  return `${plural(items.length, noun)}${items.length === MAX_LISTED ? " or more" : ""}`;
}

function Names({ names }: { names: string[] }): ReactNode {
  return <span className="titled-detail">{names.join(", ")}</span>;
}

interface FootprintChoicesProps {
  form: FootprintForm;
  /** Their new role can invite too, so only some of their invitations go. */
  stillInvites?: boolean;
}

/** What a person leaves behind, by name, with the safe choice ticked. */
export function FootprintChoices({ form: { query, may, tokens }, stillInvites }: FootprintChoicesProps): ReactNode {
  const scope = use(WorkspaceContext);
  const { close } = useDialog();
  return (
    <Loaded query={query}>
      {({ api_keys: apiKeys, scim_tokens: made = [], webhooks, credentials, invitations, sponsorships = [] }) => {
        const keys = [...apiKeys, ...tokens];
        const secrets = [
          ...(apiKeys[0] ? [counted(apiKeys, t("API key"))] : []),
          ...(tokens[0] ? [counted(tokens, t("SCIM token"))] : []),
        ];
        const integrations = [
          ...(webhooks.length > 0 ? [counted(webhooks, "webhook")] : []),
          ...(credentials.length > 0 ? [counted(credentials, "credential")] : []),
        ];
        const turnedOff = [
          ...(integrations[0] ? [`${integrations.join(" and ")} whose address this account set`] : []),
          ...(sponsorships[0] ? ["the ways in that this account set up as the owner"] : []),
        ];
        return (
          <>
            {keys.length > 0 && (
              <Check name="revoke_api_keys" defaultChecked={may.revoke_api_keys} disabled={!may.revoke_api_keys}>
                Revoke {secrets.join(" and ")} made or rotated by this account. Whatever uses them stops working.
                <Names names={keys.map(({ name }) => name)} />
              </Check>
            )}
            {made[0] && (
              <Note tone="warning">
                {tokens[0]
                  ? t("Without its SCIM token, a directory removes no leavers until it is given a new one.")
                  : `Only the owner can revoke this account’s SCIM tokens, which go on removing leavers: ${made.map(({ name }) => name).join(", ")}.`}
                {!scope && " Only those of the workspaces that this account owns are revoked."}
              </Note>
            )}
            {turnedOff.length > 0 && (
              <Check
                name="disable_integrations"
                defaultChecked={may.disable_integrations}
                disabled={!may.disable_integrations}
              >
                Turn off {turnedOff.join(", and ")}.
                <Names
                  names={[...[...webhooks, ...credentials].map(({ name }) => name), ...sponsorships.map(titleOf)]}
                />
              </Check>
            )}
            {sponsorships[0] && (
              <Note tone="warning">
                Even if left on, those ways in admit only people whom this account could still invite. To keep them
                working,{" "}
                {scope?.can("workspace:security") ? (
                  <>
                    first{" "}
                    <Link href={scope.href("security")} onClick={close}>
                      {t("take them over")}
                    </Link>
                  </>
                ) : (
                  "the owner must take them over"
                )}
                .
              </Note>
            )}
            {query.data?.connections && (
              <Note>
                Apps and personal tokens that act for this account follow its role, and end with a removal or a
                suspension.
                <Names names={query.data.connections.map(({ name }) => name)} />
              </Note>
            )}
            {query.data?.grants && (
              <Note>What this account shared with others stays shared: {counted(query.data.grants, "grant")}.</Note>
            )}
            {invitations.length > 0 && (
              <Note>
                Revoked too{stillInvites && ", unless the new role could have sent them"}:{" "}
                {counted(invitations, "pending invitation")}, to {invitations.map(({ email }) => email).join(", ")}.
                {keys.length > 0 && " Any that a key sent go only if the keys do."}
              </Note>
            )}
          </>
        );
      }}
    </Loaded>
  );
}
