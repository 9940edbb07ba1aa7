import { Jar, WEB } from "./apps.ts";
import { must } from "./callers.ts";
import { someAddress } from "./service.ts";

/** A browser's requests to an app that has the routes of `rolecall/hono`, with its cookies. */
export function browserAt(service) {
  const jar = new Jar();
  async function send(path, { headers, keeps = true, ...init } = {}) {
    const usual = { cookie: jar.header, "sec-fetch-site": "same-origin", "cf-connecting-ip": someAddress() };
    const response = await fetch(service.url + path.replace(WEB.url, ""), {
      ...init,
      redirect: "manual",
      headers: Object.entries({ ...usual, "mf-original-url": new URL(path, WEB.url).href, ...headers }).filter(
        ([, value]) => value,
      ),
    });
    if (keeps) jar.take(response);
    const text = await response.text();
    const json = text.startsWith("{") ? JSON.parse(text) : {};
    const outcome = [response.status, json.error?.code].filter(Boolean).join(" ");
    return {
      ...json,
      text,
      outcome,
      headers: response.headers,
      location: response.headers.get("location"),
      cookies: response.headers.getSetCookie(),
    };
  }
  /** Goes as far as the address that Rolecall's page sends the person back to. */
  async function leave(person, query = "") {
    const request = Object.fromEntries(new URL((await send(`/auth/sign-in${query}`)).location).searchParams);
    return (await must(person.post("/apps/authorize", request))).redirect_to;
  }
  return { jar, send, leave, signIn: async (person, query) => send(await leave(person, query)) };
}
