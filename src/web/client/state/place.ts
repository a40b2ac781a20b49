import { addDays, dayIn, firstOfMonth, isDay, isTimeZone, onClocks } from "../days.ts";
import { isFilterField } from "../fields.ts";

export type Params = Readonly<Record<string, string | number | boolean | readonly string[] | null | undefined>>;

export interface Period {
  readonly from?: string;
  readonly to?: string;
}

const lastDays = (days: number) => (today: string) => ({ from: addDays(today, 1 - days), to: today });

export const RANGES = new Map<string, { label: string; on(today: string): Period }>([
  ["today", { label: "Today", on: lastDays(1) }],
  ["7d", { label: "Last 7 days", on: lastDays(7) }],
  ["30d", { label: "Last 30 days", on: lastDays(30) }],
  ["90d", { label: "Last 90 days", on: lastDays(90) }],
  ["month", { label: "This month", on: (today) => ({ from: firstOfMonth(today), to: today }) }],
  [
    "last-month",
    {
      label: "Last month",
      on(today) {
        const to = addDays(firstOfMonth(today), -1);
        return { from: firstOfMonth(to), to };
      },
    },
  ],
  ["all", { label: "All time", on: () => ({}) }],
]);

const DEFAULT_RANGE = "30d";
const SHARED = ["range", "from", "to", "time_zone", "tenant_id"];

const isFilter = (name: string): boolean => isFilterField(name) || name === "is_null" || name === "not_null";

/** Sets each parameter, and removes those that have no value. */
export function withParams(base: URLSearchParams, changes: Params): URLSearchParams {
  const params = new URLSearchParams(base);
  for (const [name, value] of Object.entries(changes)) {
    params.delete(name);
    for (const one of [value ?? []].flat()) if (one !== "") params.append(name, String(one));
  }
  return params;
}

/** Everything that the address says: the page, the period, the time zone and the filters, under the API's names. */
export class Place {
  readonly #params: URLSearchParams;

  constructor(search: string | URLSearchParams) {
    this.#params = new URLSearchParams(search);
  }

  get(name: string): string | undefined {
    return this.#params.get(name) || undefined;
  }

  get href(): string {
    return this.#params.size > 0 ? `?${this.#params}` : "./";
  }

  get view(): string {
    return this.get("view") ?? "overview";
  }

  get page(): number {
    return Math.max(1, Math.floor(Number(this.get("page"))) || 1);
  }

  get zone(): string {
    const zone = this.get("time_zone");
    return zone && isTimeZone(zone) ? zone : "UTC";
  }

  get today(): string {
    return dayIn(this.zone);
  }

  /** The period's name. Dates decide: a name beside them holds only while it still means those dates. */
  get range(): string {
    const [name = "", from, to] = [this.get("range"), this.get("from"), this.get("to")];
    if (!from && !to) return RANGES.has(name) ? name : DEFAULT_RANGE;
    const named = RANGES.get(name)?.on(this.today);
    return named && named.from === from && named.to === to ? name : "custom";
  }

  get period(): Period {
    return RANGES.get(this.range)?.on(this.today) ?? { from: this.get("from"), to: this.get("to") };
  }

  /** The period's days. An end that is not a date is left open here, and the API says what is wrong with it. */
  get days(): Period {
    const [from, to] = [this.period.from, this.period.to].map((end) => end && onClocks(this.zone, end).slice(0, 10));
    return { from: from && isDay(from) ? from : undefined, to: to && isDay(to) ? to : undefined };
  }

  get tenant(): { tenant_id: string | undefined } {
    return { tenant_id: this.get("tenant_id") };
  }

  get filters(): Readonly<Record<string, readonly string[]>> {
    const names = [...this.#params.keys()].filter(isFilter);
    return Object.fromEntries(names.map((name) => [name, this.#values(name)]));
  }

  /** For routes that choose their own period. */
  get filterQuery(): Params {
    return { ...this.filters, ...this.tenant, time_zone: this.zone };
  }

  get query(): Params {
    return { ...this.filterQuery, ...this.period };
  }

  /** Any change starts again at the first page, unless it names one. */
  with(changes: Params): Place {
    return new Place(withParams(this.#params, { page: null, ...changes }));
  }

  /** Another page about the same calls. */
  at(view: string, own: Params = {}): Place {
    const shared = [...this.#params].filter(([name]) => SHARED.includes(name) || isFilter(name));
    return new Place(new URLSearchParams([...(view === "overview" ? [] : [["view", view]]), ...shared])).with(own);
  }

  /** A named period, with the dates that it means today. */
  named(range: string): Place {
    return this.with({ range, from: null, to: null, ...RANGES.get(range)?.on(this.today) });
  }

  /** The same page with its period's dates written out, so that it means the same on any later day. */
  pinned(): Place {
    return this.range === "custom" ? this : this.named(this.range).with({ page: this.get("page") });
  }

  /** A named period keeps its name, and takes the dates that it has in the other zone. */
  inZone(zone: string): Place {
    const moved = this.with({ time_zone: zone === "UTC" ? null : zone });
    return this.range !== "custom" && this.get("range") ? moved.named(this.range) : moved;
  }

  during(from: string | undefined, to: string | undefined): Place {
    return this.with({ range: null, from, to });
  }

  /** Only the calls with these values, in place of any other filter on those fields. Null means the field is missing. */
  narrowed(values: Readonly<Record<string, string | null>>): Place {
    return Object.entries(values).reduce<Place>((place, [field, value]) => {
      const others = (name: string): string[] => place.#values(name).filter((one) => one !== field);
      const cleared = place.with({ [field]: null, is_null: others("is_null"), not_null: others("not_null") });
      return value ? cleared.adding(field, value) : cleared.adding("is_null", field);
    }, this);
  }

  adding(name: string, value: string): Place {
    return this.with({ [name]: [...new Set([...this.#values(name), value])] });
  }

  removing(name: string, value: string): Place {
    return this.with({ [name]: this.#values(name).filter((one) => one !== value) });
  }

  unfiltered(): Place {
    return this.with(Object.fromEntries(Object.keys(this.filters).map((name) => [name, null])));
  }

  isFilteredBy(field: string): boolean {
    return this.#params.has(field) || this.#values("is_null").includes(field);
  }

  #values(name: string): string[] {
    const values = this.#params.getAll(name).filter((value) => value !== "");
    return name.endsWith("_null") ? values.flatMap((fields) => fields.split(",")) : values;
  }
}
