import { useLayoutEffect } from "preact/hooks";
import { chosenAfter, chosenOnArrival, type Filter, withOnly } from "./chosen-filters.ts";
import { type Params, Place } from "./place.ts";
import { isRestoring, restoreScroll, stopRestoring } from "./scroll.ts";
import { Store, useStore } from "./store.ts";

/** What the browser's history keeps with each address. */
interface Visit {
  readonly top: number;
  readonly chosen: readonly Filter[];
  /** The visit before this one is the same page with no call open. */
  readonly openedCall: boolean;
}

/** Browsers limit how often the history may be written, so a position is noted when scrolling has paused. */
const SCROLL_REST_MS = 150;

/** A period that the address names gets its dates there too, so that a copied address keeps its meaning. */
const dated = (place: Place): Place => (place.get("range") ? place.pinned() : place);

const current = new Store(new Place(""));
let visit: Visit;
let scrollRest: ReturnType<typeof setTimeout> | undefined;

function arrive(): void {
  clearTimeout(scrollRest);
  const place = dated(new Place(location.search));
  visit = history.state ?? { top: 0, chosen: chosenOnArrival(place), openedCall: false };
  history.replaceState(visit, "", place.href + location.hash);
  current.set(place);
  restoreScroll(visit.top);
}

function noteScroll(): void {
  clearTimeout(scrollRest);
  if (!isRestoring()) history.replaceState({ ...visit, top: scrollY }, "");
}

history.scrollRestoration = "manual";
arrive();
addEventListener("popstate", arrive);
addEventListener("scroll", () => {
  clearTimeout(scrollRest);
  scrollRest = setTimeout(noteScroll, SCROLL_REST_MS);
});

export const usePlace = (): Place => useStore(current);

export function go(to: Place, step: "pushState" | "replaceState" = "pushState"): void {
  const [from, place] = [current.value, dated(to)];
  if (place.href === from.href) return;
  const moved = ["view", "by", "page"].some((name) => place.get(name) !== from.get(name));
  const isNew = step === "pushState";
  noteScroll();
  stopRestoring();
  visit = {
    top: moved ? 0 : scrollY,
    chosen: chosenAfter(visit.chosen, isNew ? from : place, place),
    openedCall: isNew && withoutCall(place).href === withoutCall(from).href && !from.get("call"),
  };
  history[step](visit, "", place.href);
  current.set(place);
  if (moved) scrollTo(0, 0);
}

const withoutCall = (place: Place): Place => place.with({ call: null, page: place.get("page") });

let closing: Visit | undefined;

/** Takes the open call out of the history too, so that Back leaves the page and does not open the call again. */
export function closeCall(): void {
  // Going back takes a moment, in which a second click must not go back again.
  if (closing === visit) return;
  closing = visit;
  if (visit.openedCall) history.back();
  else go(withoutCall(current.value), "replaceState");
}

/** Where the menu leads: the same period and tenant, and only the filters that the user chose. */
export const fromMenu = (place: Place, view: string): Place => withOnly(place.at(view), visit.chosen);

let implied: Params = {};

/** For a page that picks its month or its days when the address names none. A copied link then names them. */
export function useImplied(params: Params): void {
  useLayoutEffect(() => {
    implied = params;
    return () => {
      implied = {};
    };
  });
}

export const withImplied = (place: Place): Place => place.with({ ...implied, page: place.get("page") });
