import type { VNode } from "preact";

/** Strokes on a grid of 20 by 20. */
const PATHS = {
  overview: "M3 3h6v8H3zM12 3h5v4h-5zM12 10h5v7h-5zM3 14h6v3H3z",
  explore: "M9 3a6 6 0 1 0 0 12A6 6 0 0 0 9 3zM13.5 13.5 17 17",
  calls: "M7 5h10M7 10h10M7 15h10M3 5h.5M3 10h.5M3 15h.5",
  terminal: "M2.5 3.5h15v13h-15zM6 8l2.5 2L6 12M10.5 12.5H14",
  budgets: "M4.5 16a7.5 7.5 0 1 1 11 0M10 11l3-4",
  alerts: "M5 8a5 5 0 0 1 10 0v3l1.5 3h-13L5 11zM8.5 17h3",
  savings: "M2.5 6l5 5 3-3 7 7M13 15h4.5v-4.5",
  statements: "M5 2.5h7l3.5 3.5v11.5H5zM8 10h4.5M8 13.5h4.5",
  mappings: "M3 5h4l6 5h4M3 15h4l6-5M14.5 7.5L17 10l-2.5 2.5",
  books: "M10 5C8 3.5 5 3.5 2.5 4v12c2.5-.5 5.5-.5 7.5 1 2-1.5 5-1.5 7.5-1V4C15 3.5 12 3.5 10 5zM10 5v12",
  prices: "M3 3h6.5l8 8-6.5 6.5-8-8zM6.5 6.5h.2",
  reconciliation: "M3 7h13l-3-3M17 13H4l3 3",
  download: "M10 3v10M6 9l4 4 4-4M4 17h12",
  upload: "M10 13V3M6 7l4-4 4 4M4 17h12",
  health: "M2 10h3.5l2.5-6 4 12 2.5-6H18",
  sources: "M7 2.5v4M13 2.5v4M4.5 6.5h11V10a5.5 5.5 0 0 1-11 0zM10 15.5V18",
  link: "M8.5 11.5l3-3M9 5.5 10.5 4a3.9 3.9 0 0 1 5.5 5.5L14.5 11M11 14.5 9.5 16A3.9 3.9 0 0 1 4 10.5L5.5 9",
  plus: "M10 4v12M4 10h12",
  close: "M5 5l10 10M15 5 5 15",
  menu: "M3 5h14M3 10h14M3 15h14",
  check: "M4 10.5l4 4 8-9",
  up: "M10 16V4M5 9l5-5 5 5",
  down: "M10 4v12M5 11l5 5 5-5",
  warning: "M10 3l8 14H2zM10 8.5v3.5M10 14.5v.1",
} as const;

export type IconName = keyof typeof PATHS;

export const Icon = ({ name }: { name: IconName }): VNode => (
  <svg class="icon" viewBox="0 0 20 20" aria-hidden="true">
    <path d={PATHS[name]} />
  </svg>
);
