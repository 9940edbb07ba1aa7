import { type ComponentType, type ReactNode, useEffect } from "react";
import { createStore, useStore } from "../lib/store.ts";
import { Loading } from "./feedback.tsx";

/**
 * A component whose code is fetched when it is first shown. Not React's `lazy`, which keeps a fallback up for 300 ms
 * however soon the code comes.
 */
export function deferred<Props extends object>(
  load: () => Promise<ComponentType<Props>>,
  meanwhile: (props: Props) => ReactNode = () => null,
): ComponentType<Props> {
  const state = createStore<{ Component?: ComponentType<Props>; error?: unknown }>({});
  return function Deferred(props: Props): ReactNode {
    const { Component, error } = useStore(state);
    useEffect(() => {
      if (state.get().Component) return;
      load().then(
        (Component) => state.set({ Component }),
        (error: unknown) => state.set({ error }),
      );
    }, []);
    if (error) throw error;
    return Component ? <Component {...props} /> : meanwhile(props);
  };
}

/** The page that a module exports under `name`. */
export function screen<Name extends string>(
  load: () => Promise<Record<NoInfer<Name>, ComponentType>>,
  name: Name,
): ComponentType {
  return deferred<object>(
    async () => (await load())[name],
    () => <Loading />,
  );
}
