// All that a tab holds for one person. It goes when they sign out, or another signs in.
import { createQueryClient } from "./queries.ts";
import { clearSlots, type Slot, slot } from "./storage.ts";
import { createStore, type Store } from "./store.ts";

export const queryClient = createQueryClient();

const PREFIX = "own.";
const savedOwner = slot("owner", "sessionStorage");
let owner = savedOwner.read();
const stores: Pick<Store<undefined>, "set">[] = [];

/** In this page's memory. */
export function personalStore<Value>(): Store<Value | undefined> {
  const store = createStore<Value | undefined>(undefined);
  stores.push(store);
  return store;
}

/** In the tab's storage, so that it outlasts a trip to another site. */
export function personalSlot(name: string): Slot {
  return slot(PREFIX + name, "sessionStorage");
}

/** Says whose tab it is now. Null is nobody's. */
export function handTabTo(userId: string | null): void {
  if (userId === owner) return;
  if (owner !== null) {
    for (const store of stores) store.set(undefined);
    clearSlots(PREFIX);
    // What is on screen is the page that signed the next person in.
    queryClient.removeQueries({ type: "inactive" });
  }
  owner = userId;
  savedOwner.write(userId);
}
