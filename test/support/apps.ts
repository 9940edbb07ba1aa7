import { createHash, randomBytes } from "node:crypto";
import { Caller, must } from "./callers.ts";
import { someAddress } from "./service.ts";

export const WEB = {
  id: "web",
  url: "https://app.example.com",
  redirect_uris: ["https://app.example.com/auth/callback", "https://app.example.com/other?tab=1"],
  post_logout_redirect_uris: ["https://app.example.com/bye"],
};
export const NATIVE = { id: "native", url: "https://get.example.com", redirect_uris: ["com.example.app:/callback"] };
export const APPS = { apps: [WEB, NATIVE] };

/** What an app sends to begin a sign-in, and the verifier that it keeps. */
export function newRequest(fields = {}) {
  const verifier = randomBytes(32).toString("base64url");
  const code_challenge = createHash("sha256").update(verifier).digest("base64url");
  const request = {
    client_id: WEB.id,
    redirect_uri: WEB.redirect_uris[0],
    code_challenge,
    state: "a state",
    ...fields,
  };
  return { verifier, request };
}

/** A request to a route that takes a query or a form. Redirects are not followed. */
export async function sendForm(service, method, path, fields = {}, { headers, probe, host } = {}) {
  const given = Array.isArray(fields) ? fields : Object.entries(fields).filter(([, value]) => value !== undefined);
  const form = new URLSearchParams(given);
  const target = method === "GET" && form.size > 0 ? `${path}?${form}` : path;
  const response = await fetch(service.originFor(host) + target, {
    method,
    redirect: "manual",
    body: method === "GET" ? undefined : form,
    headers: {
      "cf-connecting-ip": someAddress(),
      "x-probe": JSON.stringify(probe ?? {}),
      ...headers,
    },
  });
  const text = await response.text();
  const json = text.startsWith("{") ? JSON.parse(text) : {};
  const location = response.headers.get("location");
  const outcome = [response.status, json.error].filter(Boolean).join(" ");
  const to = location && new URL(location, service.vars.PUBLIC_URL);
  return { ...json, status: response.status, outcome, text, location, to, headers: response.headers };
}

/** Does what the page does for someone who is signed in, and gives the form that trades the code. */
export async function codeFor(person, fields) {
  const { verifier, request } = newRequest(fields);
  const code = new URL((await must(person.post("/apps/authorize", request))).redirect_to).searchParams.get("code");
  const { client_id, redirect_uri } = request;
  return { grant_type: "authorization_code", code, code_verifier: verifier, client_id, redirect_uri };
}

export const trade = (service, form, options) => sendForm(service, "POST", "/oauth/token", form, options);

/** The same person, in an app. */
export async function openApp(person, form = {}) {
  const tokens = await trade(person.service, { ...(await codeFor(person)), ...form });
  if (tokens.status !== 200) throw new Error(tokens.text);
  const headers = { authorization: `Bearer ${tokens.access_token}`, "x-workspace-id": tokens.workspace_id };
  const facts = { accessToken: tokens.access_token, refreshToken: tokens.refresh_token, idToken: tokens.id_token };
  return new Caller(person.service, headers, { ...person.facts, ...facts });
}

/** A browser's cookies for one site. */
export class Jar {
  cookies = new Map();

  take(response) {
    for (const cookie of response.headers.getSetCookie()) {
      const [, name, value] = /^([^=]+)=([^;]*)/.exec(cookie);
      if (/Max-Age=0/.test(cookie)) this.cookies.delete(name);
      else this.cookies.set(name, value);
    }
    return response;
  }

  get header() {
    return [...this.cookies].map((pair) => pair.join("=")).join("; ");
  }
}
