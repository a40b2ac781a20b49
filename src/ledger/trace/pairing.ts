import { mergeCall } from "./merge.ts";
import type { Entry } from "./nesting.ts";
import { hasTokens, hasUsage, sameModel, tokensKey } from "./same-call.ts";
import type { ResolvedCall } from "./trace-span.ts";

/** A group is offered to this many earlier ones of each other scope, so that a burst of equal calls is not n². */
const CANDIDATES_MAX = 64;

/** Stored rows were found to be separate calls when their ancestry was known. Sharing a scope keeps them so. */
const RECALLED_SCOPE = "\0recalled";

/** Records that are one call by nesting or by response id. */
export class Group {
  readonly entries: readonly Entry[];
  readonly call: ResolvedCall;
  readonly scopes: readonly string[];
  readonly startMs: number;
  readonly endMs: number;
  state: "new" | "paired" | "dissolved" = "new";

  constructor(entries: readonly Entry[]) {
    this.entries = entries;
    this.call = mergeCall(entries);
    const scopes: string[] = [];
    for (const { record, span } of entries) {
      if (!scopes.includes(record.scope)) scopes.push(record.scope);
      if (span.recalled && !scopes.includes(RECALLED_SCOPE)) scopes.push(RECALLED_SCOPE);
    }
    this.scopes = scopes;
    this.startMs = this.call.span.startMs;
    this.endMs = this.startMs + (this.call.span.latencyMs ?? 0);
  }
}

const byStart = (a: Group, b: Group): number =>
  a.startMs - b.startMs || (a.call.span.spanId < b.call.span.spanId ? -1 : 1);

/** `later` starts no earlier than `earlier`. One call ending as the next starts is no overlap. */
const overlaps = (earlier: Group, later: Group): boolean =>
  later.startMs < earlier.endMs || later.startMs === earlier.startMs;

function fits(earlier: Group, later: Group): boolean {
  const [a, b] = [earlier.call.record, later.call.record];
  const idsDiffer = a.responseId !== null && b.responseId !== null && a.responseId !== b.responseId;
  // Without tokens, a cost or other units cannot be told to be the same.
  const comparable = hasTokens(a) || !(hasUsage(a) && hasUsage(b));
  return comparable && !idsDiffer && overlaps(earlier, later) && sameModel(a, b);
}

const endOf = (call: readonly Group[]): number => Math.min(...call.map((group) => group.endMs));

/**
 * Pairs groups with equal tokens, given in order of start, so that a call has each scope at most once. A group
 * joins the fitting call that ends first, which leaves the others to groups that start later.
 */
function pair(groups: readonly Group[]): Group[][] {
  const calls: Group[][] = [];
  const waiting = new Map<string, { scopes: readonly string[]; calls: Group[][] }>();
  for (const group of groups) {
    let best: { call: Group[]; queue: Group[][] } | undefined;
    for (const { scopes, calls: queue } of waiting.values()) {
      if (scopes.some((scope) => group.scopes.includes(scope))) continue;
      while (queue[0]?.some((member) => !overlaps(member, group))) queue.shift();
      for (const call of queue.slice(0, CANDIDATES_MAX)) {
        const order = best ? endOf(call) - endOf(best.call) || byStart(call[0] ?? group, best.call[0] ?? group) : -1;
        if (order < 0 && call.every((member) => fits(member, group))) best = { call, queue };
      }
    }
    const call = best?.call ?? [];
    if (best) best.queue.splice(best.queue.indexOf(call), 1);
    else calls.push(call);
    call.push(group);
    const scopes = call.flatMap((member) => member.scopes).sort();
    const key = JSON.stringify(scopes);
    if (!waiting.get(key)?.calls.push(call)) waiting.set(key, { scopes, calls: [call] });
  }
  return calls;
}

interface Bucket {
  groups: Group[];
  /** Scopes that every group here has had. While there is one, nothing here can pair. */
  sharedScopes: readonly string[];
}

/** Finds calls that several instrumentations each traced, side by side. */
export class Pairing {
  readonly #buckets = new Map<string, Bucket>();

  /** Takes the groups that are new or dissolved, and gives every call that they may have changed. */
  update(changed: readonly Group[]): Group[][] {
    const calls: Group[][] = [];
    const touched = new Map<Bucket, Group[]>();
    for (const group of changed) {
      const bucket = this.#bucketOf(group);
      if (group.state === "new") {
        bucket.groups.push(group);
        bucket.sharedScopes = bucket.sharedScopes.filter((scope) => group.scopes.includes(scope));
      }
      if (!touched.get(bucket)?.push(group)) touched.set(bucket, [group]);
    }
    for (const [bucket, groups] of touched) {
      if (bucket.sharedScopes.length === 0) this.#pairAgain(bucket, calls);
      else for (const group of groups) if (group.state === "new") calls.push([group]);
    }
    for (const group of changed) if (group.state === "new") group.state = "paired";
    return calls;
  }

  #bucketOf({ call, scopes }: Group): Bucket {
    // Records with no tokens have the same tokens too: two tracers that saw one failure, or one stream without usage.
    const key = hasTokens(call.record) ? tokensKey(call.record) : `none ${call.record.failed}`;
    const bucket = this.#buckets.get(key) ?? { groups: [], sharedScopes: scopes };
    this.#buckets.set(key, bucket);
    return bucket;
  }

  /** Pairing never crosses a gap in time, so only the stretches that hold a change are paired again. */
  #pairAgain(bucket: Bucket, calls: Group[][]): void {
    const groups = bucket.groups.sort(byStart);
    const isLive = (group: Group): boolean => group.state !== "dissolved";
    let first = 0;
    let endMs = Number.NEGATIVE_INFINITY;
    let changed = false;
    groups.forEach((group, index) => {
      endMs = Math.max(endMs, group.endMs);
      changed ||= group.state !== "paired";
      const next = groups[index + 1];
      if (next && (next.startMs < endMs || next.startMs === group.startMs)) return;
      if (changed) for (const call of pair(groups.slice(first, index + 1).filter(isLive))) calls.push(call);
      first = index + 1;
      changed = false;
    });
    bucket.groups = groups.filter(isLive);
  }
}
