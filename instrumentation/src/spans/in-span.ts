import { type Attributes, context, SpanKind } from "@opentelemetry/api";
import { ATTR_ERROR_TYPE } from "@opentelemetry/semantic-conventions";
import { currentAttribution, ownerAttributes } from "../attribution/scope.ts";
import { errorType, safely } from "../log.ts";
import { state } from "../state.ts";
import { OwnSpan } from "./own-span.ts";
import { nowMs } from "./span-data.ts";

export interface OpenSpan {
  setAttributes(attributes: Attributes): void;
}

const UNRECORDED: OpenSpan = { setAttributes() {} };

/** Runs `run` in a span that always reaches the ledger. Model calls made inside inherit its attributes. */
export async function inSpan<Result>(
  name: string,
  attributes: Attributes,
  run: (span: OpenSpan) => Result | Promise<Result>,
): Promise<Result> {
  const span =
    state.running &&
    safely("start a span", () => {
      const all = { ...ownerAttributes(currentAttribution()), ...attributes };
      return new OwnSpan({ name, kind: SpanKind.INTERNAL, startMs: nowMs(), attributes: all }, context.active());
    });
  if (!span) return run(UNRECORDED);
  let failed = false;
  try {
    return await context.with(span.asParent(), run, undefined, span);
  } catch (error) {
    failed = true;
    span.setAttributes({ [ATTR_ERROR_TYPE]: errorType(error) });
    throw error;
  } finally {
    safely("end a span", () => span.end(nowMs(), failed));
  }
}
