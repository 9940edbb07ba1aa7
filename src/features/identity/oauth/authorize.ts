// The way in. `/oauth/authorize` checks an app's request and hands it to the dashboard's /continue page, which has the
// session. That page asks for the code, with the same request, once the person is signed in and has a workspace.
import { eq, gte } from "drizzle-orm";
import * as z from "zod";
import { sessionLimitSubject } from "../../../access/callers/callers.ts";
import { type Call, type Route, route } from "../../../access/requests/route.ts";
import { commit } from "../../../access/writes/commit.ts";
import { apps as api, codeRequest } from "../../../contract/api/apps.ts";
import type { App } from "../../../contract/apps.ts";
import { endpoint } from "../../../contract/endpoint.ts";
import { newToken } from "../../../platform/crypto/tokens.ts";
import { ensure } from "../../../platform/db/batch.ts";
import { type RateLimitRule, spend } from "../../../platform/db/rate-limits.ts";
import { authorizationCodes, sessions } from "../../../platform/db/schema/accounts.ts";
import { all, anyRow } from "../../../platform/db/sql.ts";
import { ApiError, invalid } from "../../../platform/http/errors.ts";
import { DAY_MS, MINUTE_MS, SECOND_MS } from "../../../platform/time.ts";
import { hasSignedInMark } from "../../core/accounts/cookie.ts";
import { hasProvedAddress } from "../../core/accounts/users.ts";
import { ANSWER_FORMAT, addressOf, answer, type Next, takesForms } from "./answers.ts";
import { demandRedirect } from "./redirects.ts";
import { anyFields, type Fields, uiLocale, withQuery } from "./request.ts";

const CODE_MS = MINUTE_MS;
export const PROMPTS = ["none", "login", "create", "select_account"] as const;
/** Libraries send it unasked. The product's own apps need no consent, so it is let through, and not advertised. */
const NEEDLESS_PROMPT = "consent";
/** What the page may send back when it is not allowed to ask the person anything. */
const SILENT_REFUSALS = ["login_required", "interaction_required"];

const UNTIMED =
  "The app asks for a recent sign-in, and your provider did not show when it last checked that it is you. " +
  "If this comes back, use a password or a passkey.";

const UNPROVED = "This app needs a verified address. Open the link that was mailed to you, in this browser.";

const CODES: RateLimitRule = {
  name: "app-code",
  limit: 2000,
  windowMs: DAY_MS,
  message: "One account can sign in to apps 2,000 times in a day. An app may be sending you round in a loop.",
};

const request = codeRequest.extend({
  code_challenge_method: z.literal("S256", "must be S256").optional(),
  prompt: z
    .string()
    .transform((text) => text.trim().split(/ +/))
    .pipe(z.array(z.enum([...PROMPTS, NEEDLESS_PROMPT])))
    .refine((prompts) => prompts.length === 1 || !prompts.includes("none"), "none goes with no other value")
    .default([]),
  max_age: z
    .string()
    .regex(/^\d{1,10}$/, "must be a number of seconds")
    .optional(),
  login_hint: z.string().max(254).optional(),
  workspace_id: z
    .string()
    .regex(/^\w{1,128}$/, "must be a workspace's id, or new")
    .optional(),
});

/** What the app's own kind and address rule out. Both the request and the page's later call are held to it. */
function problemWith(
  app: App,
  { code_challenge, response_mode, redirect_uri }: z.infer<typeof codeRequest>,
): [field: string, message: string] | undefined {
  if (!code_challenge && !app.confidential) return ["code_challenge", "is required, unless the app is confidential"];
  if (response_mode === "form_post" && !takesForms(redirect_uri))
    return ["response_mode", "must be query, since no form can be posted to this redirect_uri"];
  return undefined;
}

function begin(call: Call, fields: Fields): Next {
  const { app, redirectUri } = demandRedirect(call, fields);
  const refuse = (error: string, error_description?: string): Next =>
    answer(call, redirectUri, fields.response_mode, { error, error_description, state: fields.state?.slice(0, 2048) });
  if (fields.request || fields.request_uri)
    return refuse(`${fields.request ? "request" : "request_uri"}_not_supported`);
  if (fields.response_type !== "code")
    return refuse(
      fields.response_type ? "unsupported_response_type" : "invalid_request",
      "response_type: must be code",
    );
  const { data, error } = request.safeParse(fields);
  if (!data) {
    const name = String(error.issues[0]?.path[0]);
    return refuse(
      "invalid_request",
      `${name}: ${name in fields ? error.issues[0]?.message.replaceAll('"', "") : "is required"}`,
    );
  }
  const problem = problemWith(app, data);
  if (problem) return refuse("invalid_request", problem.join(": "));
  // With no method a challenge would be plain, and a method alone means that the challenge was lost on the way.
  if (Boolean(data.code_challenge) !== Boolean(data.code_challenge_method))
    return refuse(
      "invalid_request",
      `${data.code_challenge ? "code_challenge_method" : "code_challenge"}: is required`,
    );
  const { prompt, max_age: maxAge, ...rest } = data;
  const refusal = SILENT_REFUSALS.find((name) => name === fields.refusal);
  if (refusal) return refuse(refusal);
  // A form from another site brings no cookie, so only the page can tell.
  if (prompt.includes("none") && call.request.method === "GET" && !hasSignedInMark(call))
    return refuse("login_required");
  const ageMs = prompt.includes("login") ? 0 : Number(maxAge ?? Number.NaN) * SECOND_MS;
  return withQuery("/continue", {
    ...rest,
    ...uiLocale(call, fields),
    response_type: "code",
    prompt: prompt.join(" ") || undefined,
    // Nothing rests on this being honest: the app reads the true time from the ID token.
    signed_in_after: Number.isNaN(ageMs) ? undefined : String(Math.max(0, call.now - ageMs)),
  });
}

export const authorizePages: Route[] = (["GET", "POST"] as const).map((method) =>
  route(
    endpoint({
      method,
      path: "/authorize",
      summary: "Begin a sign-in",
      access: "public",
      body: anyFields,
      data: z.custom<Next>(),
      effect: "reads",
    }),
    (call) => begin(call, call.body),
    { format: ANSWER_FORMAT },
  ),
);

export const appRoutes: Route[] = [
  route(api.authorize, async (call) => {
    const { db, caller, body, now } = call;
    if (caller.appId !== null) throw new ApiError("forbidden", "An app's session cannot open another. Sign in.");
    const { app, redirectUri } = demandRedirect(call, { client_id: body.client_id, redirect_uri: body.redirect_uri });
    const problem = problemWith(app, body);
    if (problem) throw invalid(...problem);
    const { value: code, hash } = newToken();
    const isThis = eq(sessions.id, caller.sessionId);
    const isRecent = all(isThis, gte(sessions.createdAt, body.signed_in_after ?? 0));
    const isTimed = all(isThis, eq(sessions.isPassedOn, false));
    await commit(call, [
      ensure(anyRow(sessions, isRecent), () => new ApiError("sign_in_again", "The app asks you to sign in again.")),
      ...(body.signed_in_after
        ? [ensure(anyRow(sessions, isTimed), () => new ApiError("sign_in_again", UNTIMED))]
        : []),
      ...(app.require_verified_email ? [hasProvedAddress(caller.id, UNPROVED)] : []),
      ...spend(db, now, CODES, [sessionLimitSubject(caller.id, caller)]),
      db.insert(authorizationCodes).values({
        hash,
        sessionId: caller.sessionId,
        appId: body.client_id,
        redirectUri,
        challenge: body.code_challenge ?? "",
        nonce: body.nonce,
        chosenWorkspaceId: caller.workspaceId,
        expiresAt: now + CODE_MS,
      }),
    ]);
    const next = answer(call, redirectUri, body.response_mode, { code, state: body.state });
    return { redirect_to: await addressOf(call, next) };
  }),
];
