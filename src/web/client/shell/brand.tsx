import type { VNode } from "preact";

export const Brand = (): VNode => (
  <span class="brand">
    <img src="console/icon.svg" alt="" width={24} height={24} />
    Spanledger
  </span>
);
