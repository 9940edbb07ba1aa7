import { useEffect, useState } from "react";
import { useLocation } from "wouter";
import { useHost } from "./host.ts";

/** While `isHeld`, the browser asks before it leaves. In the dashboard, Back and Forward stay on this page too. */
export function useHeldPage(isHeld: boolean): void {
  const { hold } = useHost();
  useEffect(() => (isHeld ? hold() : undefined), [isHeld, hold]);
}

/** State that outlasts a visit to another page. It is not in the address, since a search may name a person. */
export function useKept<Value>(name: string, initial: Value): [Value, (value: Value) => void] {
  const { kept } = useHost();
  const [shownPath] = useLocation();
  const [path] = useState(shownPath);
  const [value, setValue] = useState(() => (kept.read(path, name) as Value | undefined) ?? initial);
  // After every render, since whatever changes the address may drop what was kept.
  useEffect(() => kept.write(path, name, JSON.stringify(value) === JSON.stringify(initial) ? undefined : value));
  return [value, setValue];
}
