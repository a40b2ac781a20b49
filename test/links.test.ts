import { existsSync, readdirSync, readFileSync } from "node:fs";
import { posix } from "node:path";
import { expect, test } from "vitest";
import { packagePath } from "../src/platform/paths.ts";

const SOURCES = ["src", "sql", "migrations", "deploy", "grafana/src", "instrumentation/src", "bench", "scripts"];

const read = (path: string) => readFileSync(packagePath(path), "utf8");

const filesIn = (directory: string, pattern: RegExp) =>
  readdirSync(packagePath(directory), { recursive: true, encoding: "utf8" })
    .map((name) => `${directory}/${name.replaceAll("\\", "/")}`)
    .filter((path) => pattern.test(path));

const withoutFences = (markdown: string) => markdown.replace(/^ *(`{3,})[\s\S]*?^ *\1$/gm, "");

/** As GitHub makes them: lower case, without punctuation, and numbered where a heading comes again. */
function anchorsIn(markdown: string) {
  const slugs = Array.from(withoutFences(markdown).matchAll(/^#+ (.*)$/gm), ([, heading]) =>
    heading
      .replace(/\]\([^)]*\)/g, "")
      .toLowerCase()
      .replace(/[^\p{L}\p{N}_ -]/gu, "")
      .replaceAll(" ", "-"),
  );
  return slugs.map((slug, index) => {
    const earlier = slugs.slice(0, index).filter((other) => other === slug).length;
    return earlier > 0 ? `${slug}-${earlier}` : slug;
  });
}

/** The targets of inline links, images and link definitions, without those on the web. */
const linksIn = (markdown: string) =>
  Array.from(
    withoutFences(markdown)
      .replace(/`[^`\n]*`/g, "code")
      .matchAll(/\]\(([^)\s]+)[^)]*\)|^\[[^\]]+\]: (\S+)/gm),
    ([, inline, defined]) => inline ?? defined,
  ).filter((link) => !/^[a-z]+:/.test(link));

function leadsSomewhere(target: string) {
  const [path, anchor] = target.split("#");
  if (!existsSync(packagePath(path))) return false;
  return anchor === undefined || (path.endsWith(".md") && anchorsIn(read(path)).includes(anchor));
}

test("links and anchors are read as GitHub reads them", () => {
  const page =
    "# A `b_c`, d?\n\n```sh\n# no [link](x.md)\n```\n\n## Twice\n## Twice\n[a\nb](a.md#b) `[c](d)` [e](https://e)";
  expect(anchorsIn(page)).toEqual(["a-b_c-d", "twice", "twice-1"]);
  expect(linksIn(page)).toEqual(["a.md#b"]);
  expect(["README.md", "README.md#spanledger", "README.md#no-such", "no-such.md"].map(leadsSomewhere)).toEqual([
    true,
    true,
    false,
    false,
  ]);
});

test.each(["README.md", "instrumentation/README.md", ...filesIn("docs", /\.md$/)])(
  "every link in %s leads somewhere",
  (page) => {
    const targetOf = (link: string) => (link.startsWith("#") ? page + link : posix.join(posix.dirname(page), link));
    expect(linksIn(read(page)).filter((link) => !leadsSomewhere(targetOf(link)))).toEqual([]);
  },
);

test("every page of the manual that the source mentions exists", () => {
  const mentions = SOURCES.flatMap((directory) => filesIn(directory, /\.(tsx?|m?js|sql|ya?ml|sh|txt|tpl)$/)).flatMap(
    (file) =>
      // After a slash, the path would be part of another project's address.
      (read(file).match(/(?<![\w/])docs\/[\w/-]+\.md(#[\w-]+)?/g) ?? []).map((target) => ({ file, target })),
  );
  expect(mentions.length).toBeGreaterThan(5);
  expect(mentions.filter(({ target }) => !leadsSomewhere(target))).toEqual([]);
});
