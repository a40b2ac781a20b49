import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { addDays, isDay } from "../../days.ts";
import { longDay, moment } from "../../format.ts";
import { PeriodForm } from "../../parts/period-form.tsx";
import type { Params, Place } from "../../state/place.ts";
import { go, usePlace } from "../../state/router.ts";
import { Empty } from "../../ui/blocks.tsx";
import { Dialog } from "../../ui/dialog.tsx";
import { type Options, Picker } from "../../ui/form.tsx";
import { Link } from "../../ui/link.tsx";

// The address's `against` says which earlier period a page compares with. `against_from` and `against_to` name one.

const CHOICES: Options = [
  ["before", "Compare with the period before"],
  ["week", "Compare with a week earlier"],
  ["dates", "Compare with other dates…"],
];

const NO_COMPARISON = "none";

export const isCompared = (place: Place): boolean => Boolean(place.get("against") ?? place.get("against_from"));

/** The part of the address to take to another page that compares. */
export const againstParams = (place: Place): Params =>
  Object.fromEntries(["against", "against_from", "against_to"].map((name) => [name, place.get(name)]));

const weekBefore = (end: string | undefined): string | undefined =>
  end && isDay(end.slice(0, 10)) ? addDays(end.slice(0, 10), -7) + end.slice(10) : undefined;

export function againstQuery(place: Place): Params {
  if (place.get("against") === "week") return { against_from: weekBefore(place.period.from) };
  return { against_from: place.get("against_from"), against_to: place.get("against_to") };
}

export function datesOf({ from, to }: { from: string; to: string }, zone: string): string {
  if (!isDay(from)) return `${moment(from, zone)} to ${moment(to, zone)}`;
  return from === to ? longDay(from) : `${longDay(from)} to ${longDay(to)}`;
}

export function AgainstPicker({ optional }: { optional?: boolean }): VNode {
  const place = usePlace();
  const [choosing, setChoosing] = useState(false);
  const [from, to] = [place.get("against_from"), place.get("against_to")];
  const compare = (params: Params): void => {
    go(place.with({ against: null, against_from: null, against_to: null, sort: null, order: null, ...params }));
    setChoosing(false);
  };
  const current = from ? "chosen" : (place.get("against") ?? (optional ? NO_COMPARISON : "before"));
  const options: Options = [
    ...(optional ? [[NO_COMPARISON, "No comparison"] as const] : []),
    ...(from ? [["chosen", "Compare with the chosen dates"] as const] : []),
    ...CHOICES,
  ];
  const choose = (choice: string): void => {
    if (choice === "dates") setChoosing(true);
    else if (choice !== "chosen") compare({ against: choice === NO_COMPARISON ? null : choice });
  };
  return (
    <>
      <Picker label="Comparison" value={choosing ? "dates" : current} options={options} onChange={choose} />
      {choosing && (
        <Dialog title="The earlier period" onClose={() => setChoosing(false)}>
          <PeriodForm
            initial={{ from, to }}
            onChoose={(against_from, against_to) => compare({ against_from, against_to })}
            onCancel={() => setChoosing(false)}
          />
        </Dialog>
      )}
    </>
  );
}

/** The seven days before today, which are over, and so compare fairly. */
export const lastWeek = (place: Place): Place => place.during(addDays(place.today, -7), addDays(place.today, -1));

export function NeedsPeriod(): VNode {
  return (
    <Empty title="Nothing comes before all time">
      Choose a period with a start, such as{" "}
      <Link class="in-text" to={lastWeek(usePlace())}>
        the last seven whole days
      </Link>
      .
    </Empty>
  );
}
