import { type UseQueryResult, useQuery } from "@tanstack/react-query";
import { type ReactNode, use } from "react";
import { Link } from "wouter";
import type { Footprint } from "../../client/index.ts";
import { formatList, sentences } from "../lib/format.ts";
import { msg, rich, t } from "../lib/i18n.ts";
import { WorkspaceContext, type WorkspaceScope } from "../lib/workspace.ts";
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
  "join_link.revoked",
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
  flags(values: Values): CleanUpFlags & { revoke_join_links: boolean };
}

/** Outside a workspace it is a system admin who asks, and they may do both. */
export function mayCleanUp(scope: WorkspaceScope | undefined): CleanUpFlags {
  if (!scope) return { revoke_api_keys: true, disable_integrations: true };
  const { can, hasAgents } = scope;
  return {
    revoke_api_keys: can("api_keys:manage"),
    // Without agents nobody holds `credentials:write`.
    disable_integrations: can("webhooks:manage") && (!hasAgents || can("credentials:write")),
  };
}

/** What a member leaves behind in the workspace on screen or, in the backoffice, an account in all of them. */
export function useFootprint(userId: string, read: () => Promise<Footprint>): FootprintForm {
  const scope = use(WorkspaceContext);
  const may = mayCleanUp(scope);
  const queryKey = [scope?.workspace.id, "footprint", userId];
  // Read once for each dialog: the refresh that follows a removal would ask about someone who is gone.
  const query = useQuery({ queryKey, queryFn: read, gcTime: 0, staleTime: "static" });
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
      // Others use these too, so none goes unseen.
      revoke_join_links: values.checked("revoke_join_links"),
    }),
  };
}

const COUNTS = {
  keys: msg("{count, plural, one {# API key} other {# API keys}}"),
  tokens: msg("{count, plural, one {# SCIM token} other {# SCIM tokens}}"),
  webhooks: msg("{count, plural, one {# webhook} other {# webhooks}}"),
  credentials: msg("{count, plural, one {# credential} other {# credentials}}"),
  grants: msg("{count, plural, one {# grant} other {# grants}}"),
  invitations: msg("{count, plural, one {# pending invitation} other {# pending invitations}}"),
};

/** "2 API keys and 1 SCIM token". A kind of which there is none is left out. */
function counted(...kinds: [kind: keyof typeof COUNTS, items: unknown[]][]): string {
  const amounts = kinds
    .filter(([, items]) => items.length > 0)
    .map(([kind, { length: count }]) => {
      const things = t(COUNTS[kind], { count });
      return count === MAX_LISTED ? t("{things} or more", { things }) : things;
    });
  return formatList(amounts);
}

function turningOff(integrations: string, hasWaysIn: boolean): string {
  if (!integrations) return t("Turn off the ways in that this account set up as the owner.");
  return hasWaysIn
    ? t(
        "Turn off {integrations} whose address this account set, and the ways in that this account set up as the owner.",
        { integrations },
      )
    : t("Turn off {integrations} whose address this account set.", { integrations });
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
        const secrets = counted(["keys", apiKeys], ["tokens", tokens]);
        const integrations = counted(["webhooks", webhooks], ["credentials", credentials]);
        const sent = {
          invitations: counted(["invitations", invitations]),
          emails: invitations.map(({ email }) => email).join(", "),
        };
        return (
          <>
            {keys.length > 0 && (
              <Check name="revoke_api_keys" defaultChecked={may.revoke_api_keys} disabled={!may.revoke_api_keys}>
                {t("Revoke {secrets} made or rotated by this account. Whatever uses them stops working.", { secrets })}
                <Names names={keys.map(({ name }) => name)} />
              </Check>
            )}
            {query.data?.used_join_links && (
              <Check name="revoke_join_links" defaultChecked>
                {t("Revoke the join links that they came by. Otherwise they can use those again, with a new address.")}
                <Names names={query.data.used_join_links.map(({ name }) => name)} />
              </Check>
            )}
            {made[0] && (
              <Note tone="warning">
                {sentences(
                  tokens[0]
                    ? t("Without its SCIM token, a directory removes no leavers until it is given a new one.")
                    : t(
                        "Only the owner can revoke this account’s SCIM tokens, which go on removing leavers: {tokens}.",
                        { tokens: made.map(({ name }) => name).join(", ") },
                      ),
                  !scope && t("Only those of the workspaces that this account owns are revoked."),
                )}
              </Note>
            )}
            {(integrations || sponsorships[0]) && (
              <Check
                name="disable_integrations"
                defaultChecked={may.disable_integrations}
                disabled={!may.disable_integrations}
              >
                {turningOff(integrations, sponsorships.length > 0)}
                <Names
                  names={[...[...webhooks, ...credentials].map(({ name }) => name), ...sponsorships.map(titleOf)]}
                />
              </Check>
            )}
            {sponsorships[0] && (
              <Note tone="warning">
                {scope?.can("workspace:security")
                  ? rich(
                      "Even if left on, those ways in admit only people whom this account could still invite. To keep them working, first <link>take them over</link>.",
                      {
                        link: (text) => (
                          <Link href={scope.href("security")} onClick={close}>
                            {text}
                          </Link>
                        ),
                      },
                    )
                  : t(
                      "Even if left on, those ways in admit only people whom this account could still invite. To keep them working, the owner must take them over.",
                    )}
              </Note>
            )}
            {query.data?.connections && (
              <Note>
                {t(
                  "Apps and personal tokens that act for this account follow its role, and end with a removal or a suspension.",
                )}
                <Names names={query.data.connections.map(({ name }) => name)} />
              </Note>
            )}
            {query.data?.grants && (
              <Note>
                {t("What this account shared with others stays shared: {grants}.", {
                  grants: counted(["grants", query.data.grants]),
                })}
              </Note>
            )}
            {query.data?.join_links && (
              <Note>
                {stillInvites
                  ? t("This account’s join links are revoked, unless the new role could have made them.")
                  : t("This account’s join links are revoked.")}
                <Names names={query.data.join_links.map(({ name }) => name)} />
              </Note>
            )}
            {invitations.length > 0 && (
              <Note>
                {sentences(
                  stillInvites
                    ? t("Revoked too, unless the new role could have sent them: {invitations}, to {emails}.", sent)
                    : t("Revoked too: {invitations}, to {emails}.", sent),
                  keys.length > 0 && t("Any that a key sent go only if the keys do."),
                )}
              </Note>
            )}
          </>
        );
      }}
    </Loaded>
  );
}
