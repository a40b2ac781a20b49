import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { longDay } from "../format.ts";
import { PeriodForm } from "../parts/period-form.tsx";
import { type Place, RANGES } from "../state/place.ts";
import { go, usePlace } from "../state/router.ts";
import { Dialog } from "../ui/dialog.tsx";
import { type Options, Picker } from "../ui/form.tsx";

const OWN_ZONE = Intl.DateTimeFormat().resolvedOptions().timeZone;
const ZONES: Options = [...new Set(["UTC", OWN_ZONE, ...Intl.supportedValuesOf("timeZone")])].map((zone) => [
  zone,
  zone.replaceAll("_", " "),
]);

export function ZonePicker(): VNode {
  const place = usePlace();
  const choose = (zone: string): void => go(place.with({ time_zone: zone === "UTC" ? null : zone }));
  return (
    <span class="zone">
      <Picker label="Time zone" value={place.zone} options={ZONES} onChange={choose} />
    </span>
  );
}

function customPeriod({ days: { from, to }, period }: Place): string {
  // Instants come from a click on an hour or from a link, and are shown as they were given.
  if (period.from !== from || period.to !== to) {
    return [period.from, period.to]
      .map((end) => end?.replace("T", " ").replace(/:\d\d\.\d+Z$/, " UTC") ?? "…")
      .join(" – ");
  }
  if (from && to) return from === to ? longDay(from) : `${longDay(from)} – ${longDay(to)}`;
  return from ? `From ${longDay(from)}` : `Until ${to && longDay(to)}`;
}

export function PeriodPicker(): VNode {
  const place = usePlace();
  const [choosing, setChoosing] = useState(false);
  const options: Options = [
    ...[...RANGES].map(([name, { label }]) => [name, label] as const),
    ...(place.range === "custom" ? [["custom", customPeriod(place)] as const] : []),
    ["choose", "Choose dates…"],
  ];
  const choose = (range: string): void => {
    if (range === "choose") setChoosing(true);
    else if (range !== "custom") go(place.with({ range, from: null, to: null }));
  };
  const close = (): void => setChoosing(false);
  return (
    <>
      <Picker label="Period" value={choosing ? "choose" : place.range} options={options} onChange={choose} />
      {choosing && (
        <Dialog title="Choose dates" onClose={close}>
          <PeriodForm
            initial={place.days}
            onCancel={close}
            onChoose={(from, to) => {
              go(place.during(from, to));
              close();
            }}
          />
        </Dialog>
      )}
    </>
  );
}
