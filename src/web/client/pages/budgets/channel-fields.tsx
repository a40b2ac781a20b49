import type { VNode } from "preact";
import type { ChannelChoices } from "../../api/answers.ts";
import { useApi } from "../../api/use-api.ts";
import { sentence } from "../../format.ts";
import { Check, type Entries } from "../../ui/form.tsx";

const PREFIX = "channel.";

/** The channels that hear of a budget. One that it names already is listed even if it cannot be chosen anew. */
export function ChannelFields({ chosen }: { chosen: readonly string[] }): VNode | null {
  const { data, error } = useApi<ChannelChoices>("/api/v1/alerts/channel-choices");
  const types = new Map(data?.channels.map(({ name, type }) => [name, sentence(type)]));
  const names = [...new Set([...types.keys(), ...chosen])].sort();
  if (names.length === 0 && !error) return null;
  return (
    <fieldset class="choices wide">
      <legend>Send its alerts to</legend>
      {names.map((name) => (
        <Check key={name} label={name} name={PREFIX + name} hint={types.get(name)} initial={chosen.includes(name)} />
      ))}
      <small>{error ?? "With none chosen, they go to every channel whose filters match."}</small>
    </fieldset>
  );
}

export const channelsIn = (entries: Entries): string[] =>
  entries.names.flatMap((name) => (name.startsWith(PREFIX) ? name.slice(PREFIX.length) : []));
