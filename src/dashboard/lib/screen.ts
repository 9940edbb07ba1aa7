import { type ComponentType, lazy } from "react";
import { useParams } from "wouter";

/** A component that is fetched when it is first shown. */
export function screen<Name extends string>(
  load: () => Promise<Record<NoInfer<Name>, ComponentType>>,
  name: Name,
): ComponentType {
  return lazy<ComponentType>(async () => ({ default: (await load())[name] }));
}

/** The id in the address of a page about one thing. */
export function useItemId(): string {
  return useParams<{ item: string }>().item;
}
