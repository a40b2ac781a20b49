import { type Attributes, SpanKind } from "../otlp/span.ts";
import { cleanText } from "./clean.ts";
import type { AttributionConfig } from "./config.ts";
import type { OwnerSpellings } from "./dialect.ts";
import { type OwnerKey, type Owners, TAG_KEY_LENGTH_MAX, TAGS_MAX } from "./reading.ts";

const NO_OWNERS: Owners = Object.freeze({});
const ACTOR_TYPES = new Set(["api_key", "user", "unknown"]);
const OWN_PREFIX = "spanledger.";

/** Which attributes name which owner, and which spelling wins when a span has several. */
export class OwnerTable {
  /** For each owner, its attributes, best first. */
  readonly #spellings = new Map<OwnerKey, string[]>();
  readonly #ownersByAttribute = new Map<string, OwnerKey[]>();
  readonly #ignored: ReadonlySet<string>;

  constructor(config: AttributionConfig, builtIn: readonly OwnerSpellings[]) {
    this.#ignored = new Set(config.ignore);
    for (const [field, attributes = []] of Object.entries(config.fields)) this.#add(field as OwnerKey, attributes);
    for (const [tag, attributes] of Object.entries(config.tags)) {
      this.#add(`tag.${tag}`, [...attributes, ...this.#heeded([`${OWN_PREFIX}tag.${tag}`])]);
    }
    for (const [field, attributes] of builtIn.flatMap((spellings) => Object.entries(spellings))) {
      this.#add(field as OwnerKey, this.#heeded(attributes));
    }
  }

  #heeded(attributes: readonly string[]): string[] {
    return attributes.filter((attribute) => !this.#ignored.has(attribute));
  }

  #add(owner: OwnerKey, attributes: readonly string[]): void {
    this.#spellings.set(owner, [...(this.#spellings.get(owner) ?? []), ...attributes]);
    for (const attribute of attributes) {
      this.#ownersByAttribute.set(attribute, [...(this.#ownersByAttribute.get(attribute) ?? []), owner]);
    }
  }

  /** Walks the span's keys, which are few, and not the spellings, which are many. */
  read(attributes: Attributes, spanKind: number = SpanKind.unspecified): Owners {
    let owners: Owners | null = null;
    let tags = 0;
    for (const attribute of attributes.keys()) {
      const named = this.#ownersByAttribute.get(attribute);
      for (const owner of named ?? []) {
        const value = this.#best(owner, attributes, spanKind);
        if (value === null) continue;
        owners ??= {};
        owners[owner] = value;
      }
      const tag = tags < TAGS_MAX && attribute.startsWith(OWN_PREFIX) ? this.#tagOf(attribute) : null;
      const value = tag && cleanText(attributes.get(attribute));
      if (tag === null || value === null) continue;
      owners ??= {};
      owners[tag] = value;
      tags += 1;
    }
    return owners ?? NO_OWNERS;
  }

  #best(owner: OwnerKey, attributes: Attributes, spanKind: number): string | null {
    for (const attribute of this.#spellings.get(owner) ?? []) {
      // On a client span the route is the provider's, not the app's.
      if (spanKind === SpanKind.client && attribute === "http.route") continue;
      const value = cleanText(attributes.get(attribute));
      if (value === null) continue;
      return owner === "actor_type" && !ACTOR_TYPES.has(value) ? "unknown" : value;
    }
    return null;
  }

  #tagOf(attribute: string): OwnerKey | null {
    const kind = attribute.startsWith("tag.", OWN_PREFIX.length)
      ? "tag"
      : attribute.startsWith("saving.", OWN_PREFIX.length) && "saving";
    if (!kind || this.#ignored.has(attribute)) return null;
    const key = cleanText(attribute.slice(OWN_PREFIX.length + kind.length + 1), TAG_KEY_LENGTH_MAX);
    return key === null || this.#spellings.has(`${kind}.${key}`) ? null : `${kind}.${key}`;
  }
}
