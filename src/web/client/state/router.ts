import { Place } from "./place.ts";
import { Store, useStore } from "./store.ts";

const current = new Store(new Place(location.search));

addEventListener("popstate", () => current.set(new Place(location.search)));

export const usePlace = (): Place => useStore(current);

export function go(place: Place, step: "pushState" | "replaceState" = "pushState"): void {
  if (place.href === current.value.href) return;
  const moved = ["view", "by", "page"].some((name) => place.get(name) !== current.value.get(name));
  history[step](null, "", place.href);
  current.set(place);
  if (moved) scrollTo(0, 0);
}
