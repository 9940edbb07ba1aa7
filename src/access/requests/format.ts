import { API_PREFIX, type Endpoint } from "../../contract/endpoint.ts";
import { parseJson } from "../../platform/http/input.ts";
import { type Reply, send, sendFailure } from "../../platform/http/replies.ts";
import type { Incoming } from "./incoming.ts";

/** How a family of routes is written on the wire. The API has one way, and each standard that we speak its own. */
export interface Format {
  prefix: string;
  /** The most that a body may hold. 1 when left out. */
  mebibytes?: number;
  /** What the endpoint's `body` schema is given. */
  parse(bytes: Uint8Array, incoming: Incoming): unknown;
  send(reply: Reply, result: unknown, endpoint: Endpoint, incoming: Incoming): Response | Promise<Response>;
  /** `incoming` is undefined when the settings are wrong. */
  fail(reply: Reply, thrown: unknown, incoming: Incoming | undefined): Response | Promise<Response>;
}

export const API_FORMAT: Format = {
  prefix: API_PREFIX,
  parse: (bytes) => parseJson(bytes),
  send: (reply, result, { list }) => send(reply, list ? result : { data: result }),
  fail: sendFailure,
};
