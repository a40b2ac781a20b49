import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { TIME_ZONES } from "../choices.ts";
import { isDay, onClocks } from "../days.ts";
import { longDay } from "../format.ts";
import { PeriodForm } from "../parts/period-form.tsx";
import { type Place, RANGES } from "../state/place.ts";
import { go, usePlace } from "../state/router.ts";
import { Dialog } from "../ui/dialog.tsx";
import { type Options, Picker } from "../ui/form.tsx";
import { Link } from "../ui/link.tsx";

const ZONES: Options = TIME_ZONES.map((zone) => [zone, zone]);

export function ZonePicker(): VNode {
  const place = usePlace();
  // Typing a name passes through other zones, and Back should not.
  const choose = (zone: string): void => go(place.inZone(zone), "replaceState");
  return (
    <span class="zone">
      <Picker label="Time zone" value={place.zone} options={ZONES} onChange={choose} />
    </span>
  );
}

/** One end of a period. What is neither a date nor a time is shown as it was given. */
function endText(zone: string, end: string): string {
  const [day = "", time] = onClocks(zone, end).split("T");
  return isDay(day) ? [longDay(day), time?.slice(0, 5)].filter(Boolean).join(", ") : end;
}

function datesOf({ period, zone }: Place): string {
  const [from, to] = [period.from, period.to].map((end) => end && endText(zone, end));
  if (from && to) return from === to ? from : `${from} – ${to}`;
  return from ? `From ${from}` : to ? `Until ${to}` : "All time";
}

/** Says in words whose calls of which days the page is about. */
export function Extent({ hasPeriod, hasTenant }: { hasPeriod: boolean; hasTenant: boolean }): VNode {
  const place = usePlace();
  const { tenant_id } = place.tenant;
  const [range = "", zone] = [place.get("range"), place.get("time_zone")];
  const outgrown = hasPeriod && place.range === "custom" && RANGES.get(range);
  const parts = [
    hasPeriod && datesOf(place),
    hasTenant && tenant_id && `Tenant ${tenant_id}`,
    zone && zone !== place.zone && `${zone} is not a time zone, so this is in UTC`,
  ];
  return (
    <p class="extent muted">
      {parts.filter(Boolean).join(" · ")}{" "}
      {outgrown && (
        <Link class="underlined" to={place.named(range)}>
          Show “{outgrown.label}” as of now
        </Link>
      )}
    </p>
  );
}

export function PeriodPicker(): VNode {
  const place = usePlace();
  const [choosing, setChoosing] = useState(false);
  const options: Options = [
    ...[...RANGES].map(([name, { label }]) => [name, label] as const),
    ...(place.range === "custom" ? [["custom", datesOf(place)] as const] : []),
    ["choose", "Choose dates…"],
  ];
  const choose = (range: string): void => {
    if (range === "choose") setChoosing(true);
    else if (range !== "custom") go(place.named(range));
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
