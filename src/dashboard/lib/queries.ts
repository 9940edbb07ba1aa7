import { keepPreviousData, MutationCache, QueryCache, QueryClient, useInfiniteQuery } from "@tanstack/react-query";
import type { Client, Page } from "../../client/index.ts";
import { hasCode } from "./errors.ts";

/** The first part of the key of the query that says what the caller may do in a workspace. */
export const ACCESS = "access";

/** The dashboard has one. A product's page has one for each component, and a change in one shows in all. */
export const onScreen = new Set<QueryClient>();

/** For when someone is about to choose from controls that were drawn some time ago. */
export function recheckAccess(): void {
  for (const queries of onScreen) void queries.invalidateQueries({ queryKey: [ACCESS] }, { cancelRefetch: false });
}

/** A refusal may mean that the role, or the thing itself, changed under an open page, so it is drawn afresh. */
function noticeRefusal(error: unknown): void {
  if (hasCode(error, "forbidden", "not_a_member", "mfa_required", "sso_required")) recheckAccess();
  if (hasCode(error, "edit_conflict")) void refresh();
}

export function createQueryClient(): QueryClient {
  return new QueryClient({
    queryCache: new QueryCache({
      onError(error, query) {
        if (query.queryKey[0] !== ACCESS) noticeRefusal(error);
      },
    }),
    mutationCache: new MutationCache({ onError: noticeRefusal }),
    defaultOptions: {
      // The client does the retrying. Offline, a request fails with a message rather than waiting unseen.
      queries: { retry: false, networkMode: "always" },
      // A finished mutation holds what was typed, passwords included.
      mutations: { networkMode: "always", gcTime: 0 },
    },
  });
}

/** Reads again whatever is on screen. A page shows little, so this is cheaper than tracking what a change touches. */
export async function refresh(): Promise<void> {
  await Promise.all([...onScreen].map((queries) => queries.invalidateQueries()));
}

export interface List<Item> {
  /** Undefined until the first page has come. */
  items: Item[] | undefined;
  total: number | undefined;
  error: Error | null;
  /** The items are those of an earlier filter. */
  isStale: boolean;
  isLoadingMore: boolean;
  loadMore: (() => void) | undefined;
  retry(): void;
}

/** The audit log pages either way, so its `meta` covers every list. */
type AnyPage<Item> = Page<Item, Awaited<ReturnType<Client["audit"]["list"]>>["meta"]>;

interface ListOptions<Item> {
  /** For routes that page by cursor. */
  byCursor?: boolean;
  /** Polls while an item is still on its way to an outcome. */
  isUnsettled?(item: Item): boolean;
  /** For a list that grows by itself while it is watched. */
  isLive?: boolean;
}

interface Position {
  limit: number;
  page?: number;
  cursor?: string;
}

const PAGE_SIZE = 25;
const POLL_MS = 2000;
const LIVE_MS = 5000;

function after({ meta }: AnyPage<unknown>): Position | undefined {
  if ("next_cursor" in meta) return meta.next_cursor ? { limit: PAGE_SIZE, cursor: meta.next_cursor } : undefined;
  return meta.page < meta.pages ? { limit: PAGE_SIZE, page: meta.page + 1 } : undefined;
}

export function useList<Item>(
  key: unknown[],
  read: (position: Position) => Promise<AnyPage<Item>>,
  { byCursor, isUnsettled, isLive }: ListOptions<Item> = {},
): List<Item> {
  const first: Position = { limit: PAGE_SIZE, cursor: byCursor ? "" : undefined };
  const query = useInfiniteQuery({
    queryKey: key,
    queryFn: ({ pageParam }) => read(pageParam),
    initialPageParam: first,
    getNextPageParam: after,
    placeholderData: keepPreviousData,
    refetchInterval({ state }) {
      if (state.error) return false;
      if (isUnsettled && state.data?.pages.some(({ data }) => data.some(isUnsettled))) return POLL_MS;
      return isLive ? LIVE_MS : false;
    },
  });
  const meta = query.data?.pages[0]?.meta;
  return {
    items: query.data?.pages.flatMap(({ data }) => data),
    total: meta && "total" in meta ? meta.total : undefined,
    error: query.error,
    isStale: query.isPlaceholderData,
    isLoadingMore: query.isFetchingNextPage,
    loadMore: query.hasNextPage ? () => void query.fetchNextPage() : undefined,
    retry: () => void query.refetch(),
  };
}

export async function collect<Item>(items: AsyncIterable<Item>): Promise<Item[]> {
  const all: Item[] = [];
  for await (const item of items) all.push(item);
  return all;
}
