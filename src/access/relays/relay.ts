import { DurableObject } from "cloudflare:workers";
import type { Env } from "../../platform/env.ts";
import type { RelayReply, RelayRequest, RelayRpc } from "./protocol.ts";

/** Asks the primary on behalf of a region's isolates. It stores nothing, and its code is loaded on first use. */
export class Relay extends DurableObject<Env> implements RelayRpc {
  /** By `withPlans`, since a history that was kept without them must answer no isolate that needs them. */
  readonly #rounds = new Map<boolean, Promise<RelayRpc>>();

  async exchange(request: RelayRequest): Promise<RelayReply> {
    const { withPlans } = request;
    const rounds =
      this.#rounds.get(withPlans) ?? import("./rounds.ts").then(({ Rounds }) => new Rounds(this.env.DB, withPlans));
    this.#rounds.set(withPlans, rounds);
    return (await rounds).exchange(request);
  }
}
