/** A page that has not grown back to its height by then is left where it is. */
const RESTORE_MS_MAX = 10_000;

let restoring: AbortController | undefined;

export const isRestoring = (): boolean => restoring?.signal.aborted === false;

export const stopRestoring = (): void => restoring?.abort();

/**
 * Scrolls to where a page was left. The browser would try once, while the figures are loading and the page is short,
 * so this goes on as the page grows, until it has loaded or the user takes over.
 */
export function restoreScroll(top: number): void {
  stopRestoring();
  const own = new AbortController();
  restoring = own;
  const stop = (): void => own.abort();
  const step = (): void => {
    if (own.signal.aborted) return;
    scrollTo(0, top);
    const isLoaded = document.querySelector("h1") && !document.querySelector("[role=progressbar]");
    if (isLoaded && Math.abs(scrollY - top) < 1) stop();
    else requestAnimationFrame(step);
  };
  for (const input of ["wheel", "touchstart", "keydown", "pointerdown"]) {
    addEventListener(input, stop, { signal: own.signal, passive: true });
  }
  setTimeout(stop, RESTORE_MS_MAX);
  requestAnimationFrame(step);
}
