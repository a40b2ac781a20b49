import { Store } from "../state/store.ts";

const THEME_ITEM = "spanledger.theme";

export const THEMES = [
  ["system", "System theme"],
  ["light", "Light theme"],
  ["dark", "Dark theme"],
] as const;

export const theme = new Store(localStorage.getItem(THEME_ITEM) ?? "system");

export function chooseTheme(name: string): void {
  localStorage.setItem(THEME_ITEM, name);
  theme.set(name);
}
