// A redirect to a provider and back. The browser keeps the flow, and that is what ties the answer to the tab that asked.

import type { Call } from "../../../access/requests/route.ts";
import type { Step } from "../../../access/writes/steps.ts";
import { randomText } from "../../../platform/crypto/tokens.ts";
import type { AuthRequest } from "../../../platform/federation/provider-calls.ts";
import { openTicket, sealTicket } from "./tickets.ts";

interface Flow<About> {
  about: About;
  attempt: AuthRequest;
}

/** `page` is the dashboard's that the provider sends the browser back to. `mark` begins the state. */
export async function newFlow<About>(
  call: Call,
  purpose: string,
  about: About,
  { page, mark = "", ...asked }: { page: string; mark?: string } & Pick<AuthRequest, "isFresh" | "asksWhich">,
): Promise<{ flow: string; attempt: AuthRequest }> {
  const secrets = { state: mark + randomText(32), nonce: randomText(32), verifier: randomText(64) };
  const attempt = { ...secrets, redirectUri: `${call.settings.PUBLIC_URL}/callback/${page}`, ...asked };
  return { attempt, flow: await sealTicket(call, `flow ${purpose}`, { about, attempt }) };
}

export async function openFlow<About>(
  call: Call,
  purpose: string,
  flow: string,
): Promise<Flow<About> & { steps: Step[] }> {
  const { content, steps } = await openTicket<Flow<About>>(call, `flow ${purpose}`, flow);
  return { ...content, steps };
}

const answers = new WeakMap<Request, unknown>();

/** A provider trades a code once, while a handler may run several times. */
export async function askOnce<Answer>({ request }: Call, ask: () => Promise<Answer>): Promise<Answer> {
  if (!answers.has(request)) answers.set(request, await ask());
  return answers.get(request) as Answer;
}
