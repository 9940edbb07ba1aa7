import { Skeleton, Text, VisuallyHidden } from "@radix-ui/themes";
import { SearchX } from "lucide-react";
import type { ReactNode } from "react";
import { t } from "../lib/i18n.ts";
import type { List } from "../lib/queries.ts";
import { QuietButton } from "./buttons.tsx";
import { Blank, type BlankProps, LoadFailure } from "./feedback.tsx";

export interface Column<Item> {
  title: string;
  cell(item: Item): ReactNode;
  /** On a phone, where there is no header row, puts the title before a value that would not explain itself. */
  isLabelled?: boolean;
}

interface TableProps<Item> {
  label: string;
  columns: Column<Item>[];
  /** For items that have no `id`. One that has neither is known by its place. */
  keyOf?(item: Item): string;
  actions?(item: Item): ReactNode;
}

export function Table<Item extends object>({
  label,
  columns,
  keyOf,
  actions,
  items,
}: TableProps<Item> & { items: Item[] }): ReactNode {
  return (
    <table className="table stacks" aria-label={label}>
      <thead>
        <tr>
          {columns.map(({ title }) => (
            <th key={title} scope="col">
              {title}
            </th>
          ))}
          {actions && (
            <th scope="col">
              <VisuallyHidden>{t("Actions")}</VisuallyHidden>
            </th>
          )}
        </tr>
      </thead>
      <tbody>
        {items.map((item, place) => (
          <tr key={keyOf?.(item) ?? ("id" in item ? String(item.id) : place)}>
            {columns.map(({ title, cell, isLabelled }) => (
              <td key={title} data-label={isLabelled ? title : undefined}>
                {cell(item)}
              </td>
            ))}
            {actions && <td className="actions">{actions(item)}</td>}
          </tr>
        ))}
      </tbody>
    </table>
  );
}

/** A short list that is read whole. With no items, it shows nothing. */
export function PanelTable<Item extends object>({
  items,
  ...table
}: TableProps<Item> & { items: Item[] | undefined }): ReactNode {
  if (!items?.length) return null;
  return (
    <div className="panel">
      <Table {...table} items={items} />
    </div>
  );
}

function LoadingRows(): ReactNode {
  return (
    <div className="loading-rows" role="status" aria-label={t("Loading")} aria-busy="true">
      {["60%", "45%", "52%"].map((width) => (
        <Skeleton key={width} width={width} height="16px" />
      ))}
    </div>
  );
}

interface ListTableProps<Item> extends TableProps<Item> {
  list: List<Item>;
  /** Left out for a list that only a filter can empty. */
  empty?: BlankProps;
  isFiltered?: boolean;
}

/** A list from the API, with its loading, empty and error states and its further pages. */
export function ListTable<Item extends object>({ list, empty, isFiltered, ...table }: ListTableProps<Item>): ReactNode {
  const { items, total, error, loadMore } = list;
  function content(): ReactNode {
    if (error) return <LoadFailure error={error} retry={list.retry} />;
    if (!items || (list.isStale && items.length === 0)) return <LoadingRows />;
    if (items.length > 0) return <Table {...table} items={items} />;
    // A list that is costly to read may give an empty page before its last.
    if (loadMore) return <Blank icon={SearchX} title={t("None so far")} text={t("There is more to look through.")} />;
    if (empty && !isFiltered) return <Blank {...empty} />;
    return <Blank icon={SearchX} title={t("Nothing matches")} text={t("Try another search or filter.")} />;
  }
  const shown = items?.length ?? 0;
  return (
    <div className="panel" aria-busy={list.isStale}>
      {content()}
      {loadMore && !error && (
        <div className="panel-footer">
          <Text size="2" color="gray">
            {total === undefined
              ? t("{shown, number} shown", { shown })
              : t("{shown, number} of {total, number}", { shown, total })}
          </Text>
          <QuietButton loading={list.isLoadingMore} onClick={loadMore}>
            {t("Show more")}
          </QuietButton>
        </div>
      )}
    </div>
  );
}
