import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { Effect } from "../../api/answers.ts";
import { json } from "../../api/http.ts";
import { Notice } from "../../ui/blocks.tsx";

/** What a budget or limit replaces, and what still holds its calls back. */
export const Effects = ({ of: effects, isNews }: { of: readonly Effect[]; isNews?: boolean }): VNode | null =>
  effects.length === 0 ? null : (
    <div class="effects" role={isNews ? "alert" : undefined}>
      {effects.map(({ id, code, message }) => (
        <Notice key={id} tone={code === "replaces" ? "info" : "warning"}>
          {message}
        </Notice>
      ))}
    </div>
  );

export interface Review {
  readonly shown: readonly Effect[];
  /** Whether a save may go ahead. If it would have an effect that the person has not seen, that is shown instead. */
  passes(path: string, body: object): Promise<boolean>;
  /** The text of the form's button. */
  submit(usual: string): string;
  /** For when a field changes, after which what is shown may not hold. */
  clear(): void;
}

/** `isKnown` picks the effects that need no second look. */
export function useReview(isKnown: (effect: Effect) => boolean): Review {
  const [shown, setShown] = useState<readonly Effect[]>([]);
  return {
    shown,
    async passes(path, body) {
      const { effects } = await json<{ effects: Effect[] }>("POST", `${path}/preview`, { body });
      if (effects.every((effect) => isKnown(effect) || shown.some(({ message }) => message === effect.message)))
        return true;
      setShown(effects);
      return false;
    },
    submit(usual) {
      if (shown.length === 0) return usual;
      return shown.every(({ code }) => code === "replaces") ? "Save and replace" : "Save anyway";
    },
    clear: () => shown.length > 0 && setShown([]),
  };
}
