import type { ComponentChildren, VNode } from "preact";
import { useLayoutEffect, useRef } from "preact/hooks";
import type { Pagination } from "../api/answers.ts";
import { count } from "../format.ts";
import { go, usePlace } from "../state/router.ts";
import { Icon } from "./icon.tsx";
import { Link } from "./link.tsx";

export interface Column<Row> {
  readonly label: string;
  cell(row: Row): ComponentChildren;
  readonly numeric?: boolean;
  /** Left out on a phone. Unless it says otherwise, also wherever the table would be too wide: the last ones first. */
  readonly minor?: boolean | "on a phone only";
  /** The API's name for sorting by it. */
  readonly sort?: string;
  readonly total?: ComponentChildren;
}

export interface Sorting {
  readonly sort: string;
  readonly order: string;
}

interface TableProps<Row> {
  label: string;
  rows: readonly Row[];
  columns: readonly (Column<Row> | false)[];
  sorting?: Sorting;
  empty?: VNode;
}

export function useSorting(defaultSort: string): Sorting {
  const place = usePlace();
  return { sort: place.get("sort") ?? defaultSort, order: place.get("order") ?? "desc" };
}

/** A column with no label holds buttons, which cannot be spared. */
const classOf = ({ label, numeric, minor }: Column<never>): string =>
  [numeric && "numeric", minor && "minor", minor === true && label !== "" && "spare"].filter(Boolean).join(" ");

const UNBROKEN_CHARACTERS_MAX = 20;

/** A long text goes on to further lines where there is no room for it on one. */
const wrapped = (content: ComponentChildren, { numeric }: Column<never>): ComponentChildren =>
  !numeric && typeof content === "string" && content.length > UNBROKEN_CHARACTERS_MAX ? (
    <span class="wraps">{content}</span>
  ) : (
    content
  );

/** Leaves out spare columns until the table fits, so that its last column, the amount, stays in sight. */
function fit(frame: HTMLElement): void {
  for (const cell of frame.querySelectorAll("[data-left-out]")) cell.removeAttribute("data-left-out");
  for (const { cellIndex } of [...frame.querySelectorAll<HTMLTableCellElement>("th.spare")].reverse()) {
    if (frame.scrollWidth <= frame.clientWidth) return;
    for (const cell of frame.querySelectorAll(`tr > :nth-child(${cellIndex + 1})`))
      cell.setAttribute("data-left-out", "");
  }
}

function Fitted({ children }: { children: ComponentChildren }): VNode {
  const frame = useRef<HTMLDivElement>(null);
  const refit = (): void => void (frame.current && fit(frame.current));
  useLayoutEffect(refit);
  useLayoutEffect(() => {
    void document.fonts.ready.then(refit);
    addEventListener("resize", refit);
    return () => removeEventListener("resize", refit);
  }, []);
  return (
    // biome-ignore lint/a11y/noNoninteractiveTabindex: a table wider than the screen must scroll by keyboard too
    <div ref={frame} class="table" tabIndex={0}>
      {children}
    </div>
  );
}

function Heading({ column, sorting }: { column: Column<never>; sorting?: Sorting }): VNode {
  const place = usePlace();
  const { label, sort } = column;
  const order = sort && sorting?.sort === sort ? sorting.order : undefined;
  const resort = (): void => go(place.with({ sort, order: order === "desc" ? "asc" : "desc" }));
  return (
    <th
      scope="col"
      class={classOf(column)}
      aria-sort={order ? (order === "asc" ? "ascending" : "descending") : undefined}
    >
      {sort && sorting ? (
        <button type="button" class="sort" onClick={resort}>
          {label}
          <Icon name={order === "asc" ? "up" : "down"} />
        </button>
      ) : (
        label || <span class="unseen">Actions</span>
      )}
    </th>
  );
}

/** A click anywhere on a row follows its link of the class `row-link`, which is also the keyboard's way in. */
function followRow({ target }: MouseEvent): void {
  if (!(target instanceof Element) || target.closest("a, button") || getSelection()?.toString()) return;
  target.closest("tr")?.querySelector<HTMLElement>(".row-link")?.click();
}

export function Table<Row>({ label, rows, columns, sorting, empty }: TableProps<Row>): VNode {
  if (rows.length === 0 && empty) return empty;
  const shown = columns.filter((column) => column !== false);
  const cells = (content: (column: Column<Row>) => ComponentChildren): VNode[] =>
    shown.map((column) => (
      <td key={column.label} class={classOf(column)}>
        {wrapped(content(column), column)}
      </td>
    ));
  return (
    <Fitted>
      <table aria-label={label}>
        <thead>
          <tr>
            {shown.map((column) => (
              <Heading key={column.label} column={column} sorting={sorting} />
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.map((row, index) => (
            <tr key={index} onClick={followRow}>
              {cells((column) => column.cell(row))}
            </tr>
          ))}
        </tbody>
        {shown.some((column) => column.total !== undefined) && (
          <tfoot>
            <tr>{cells((column) => column.total)}</tr>
          </tfoot>
        )}
      </table>
    </Fitted>
  );
}

export function Pager({ of: { page, limit, total } }: { of: Pagination }): VNode | null {
  const place = usePlace();
  if (total <= limit && page === 1) return null;
  const pages = Math.max(1, Math.ceil(total / limit));
  return (
    <div class="pager">
      <span class="muted">
        {page <= pages && `${count((page - 1) * limit + 1)}–${count(Math.min(total, page * limit))} of ${count(total)}`}
      </span>
      {page > 1 && (
        <Link class="button small" to={place.with({ page: Math.min(page - 1, pages) })}>
          Previous
        </Link>
      )}
      {page < pages && (
        <Link class="button small" to={place.with({ page: page + 1 })}>
          Next
        </Link>
      )}
    </div>
  );
}

/** One page of a list that the API gives whole. */
export const pageOf = <Row,>(all: readonly Row[], page: number, limit = 50): [Row[], Pagination] => [
  all.slice((page - 1) * limit, page * limit),
  { page, limit, total: all.length },
];
