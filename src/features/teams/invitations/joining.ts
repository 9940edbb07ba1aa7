import { isMember, workspaceIsLive } from "../../../access/callers/callers.ts";
import { type Call, type CallTo, type Route, route } from "../../../access/requests/route.ts";
import { account, audit } from "../../../access/writes/audit.ts";
import { commit } from "../../../access/writes/commit.ts";
import type { Step } from "../../../access/writes/steps.ts";
import type { AuditEntry } from "../../../contract/api/audit.ts";
import { invitations as api, type myInvitations } from "../../../contract/api/invitations.ts";
import type { DataOf } from "../../../contract/endpoint.ts";
import { ensure, unchanged } from "../../../platform/db/batch.ts";
import { users } from "../../../platform/db/schema/accounts.ts";
import { invitations, members } from "../../../platform/db/schema/teams.ts";
import { all, anyRow, noRow, only } from "../../../platform/db/sql.ts";
import { isAnyAddressOf } from "../../../platform/email-addresses.ts";
import { ApiError, invalid } from "../../../platform/http/errors.ts";
import { openSession, type SessionTokens } from "../../core/accounts/sessions.ts";
import { markVerified, newAccount } from "../../core/accounts/users.ts";
import { admit } from "../../core/membership/admission.ts";
import { closeInvitations, invitationGone, invitationTarget } from "../../core/membership/open-invitations.ts";
import { ways } from "../../core/membership/ways-in.ts";
import { presentJoined } from "../../core/workspaces/records.ts";
import { forgetLink, type OpenInvitation, openLink } from "./links.ts";
import { isFor, presentOffer } from "./records.ts";

type Outcome = "accepted" | "declined";

interface Joiner {
  user: { id: string; email: string };
  steps: Step[];
  session?: SessionTokens;
  /** They found the invitation by an address that their account proved some time ago. */
  hasNoLink?: true;
}

/** Closes the invitation, which a precondition before these steps has found open. */
export function answerInvitation(
  call: Call,
  open: OpenInvitation,
  outcome: Outcome,
  actor: AuditEntry["actor"],
): Step[] {
  const workspaceId = open.workspace.id;
  return [
    audit(`invitation.${outcome}`, invitationTarget, { each: [invitations, open.usable], workspaceId, actor }),
    ...closeInvitations(call.db, open.usable, outcome),
  ];
}

/** Uses the link up. Of any number of requests that try at once, one gets past the precondition. */
export function useLink(call: Call, open: OpenInvitation, outcome: Outcome, actor: AuditEntry["actor"]): Step[] {
  const isOpen = all(anyRow(invitations, open.usable), workspaceIsLive(open.workspace.id));
  return [
    ensure(isOpen, invitationGone),
    unchanged(anyRow(invitations, all(open.usable, isFor(open.invitation)))),
    ...answerInvitation(call, open, outcome, actor),
  ];
}

/** A link that was handed to the inviter proves nothing about the address. */
export function provesAddress({ invitation }: OpenInvitation): boolean {
  return invitation.emailStatus !== "not_configured";
}

async function whoJoins(call: CallTo<typeof api.accept>, open: OpenInvitation): Promise<Joiner> {
  const { accountId } = open;
  const { email } = open.invitation;
  if (call.caller) {
    if (call.caller.id !== accountId) {
      throw new ApiError("wrong_account", `This invitation is for ${email}. Sign out, then open it again.`);
    }
    return { user: call.caller, steps: provesAddress(open) ? markVerified(call, call.caller) : [] };
  }
  if (accountId !== null) throw new ApiError("unauthenticated", `${email} has an account. Sign in to it, then accept.`);
  const { name, password } = call.body;
  if (name === undefined) throw invalid("name", "is required to create the account");
  if (password === undefined) throw invalid("password", "is required to create the account");
  const { user, steps } = await newAccount(call, { email, name, password }, provesAddress(open));
  const session = openSession(call, user);
  return {
    user,
    session,
    steps: [unchanged(noRow(users, isAnyAddressOf(users.email, [email]))), ...steps, ...session.steps],
  };
}

export async function join(
  call: Call,
  open: OpenInvitation,
  { user, steps, hasNoLink }: Joiner,
): Promise<DataOf<typeof myInvitations.accept>> {
  const { workspaceId, tokenHash } = open.invitation;
  const way = ways.invitation(call, open.invitation, hasNoLink ? undefined : "mailbox");
  const actor = account(user);
  const read = call.db.select().from(members).where(isMember(workspaceId, user.id));
  const results = await commit(call, [
    ...useLink(call, open, "accepted", actor),
    ensure(
      noRow(members, isMember(workspaceId, user.id)),
      () => new ApiError("already_member", "You are already a member of this workspace."),
    ),
    ...steps,
    ...admit(call, way, { workspaceId, userId: user.id, email: user.email }, open.invitation, { actor }),
    read,
  ]);
  forgetLink(call, tokenHash);
  return presentJoined(open.workspace, only(results(read)));
}

export const joiningRoutes: Route[] = [
  route(api.preview, async (call) => {
    const open = await openLink(call, call.body.token);
    return { ...presentOffer(call, open), account_exists: open.accountId !== null };
  }),

  route(api.accept, async (call) => {
    const open = await openLink(call, call.body.token);
    const joiner = await whoJoins(call, open);
    const joined = await join(call, open, joiner);
    if (joiner.session) call.reply.status = 201;
    return { ...(await joiner.session?.issue()), ...joined };
  }),

  route(
    api.decline,
    async (call) => {
      const open = await openLink(call, call.body.token);
      await commit(call, useLink(call, open, "declined", { type: "invitee", id: null, name: open.invitation.email }));
      forgetLink(call, open.invitation.tokenHash);
      return { ok: true };
    },
    { isRemoval: () => true },
  ),
];
