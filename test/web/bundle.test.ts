import { build } from "esbuild";
import { expect, test } from "vitest";
import { packagePath } from "../../src/platform/paths.ts";

test("the console takes only fields, names and the reading of numbers from the server's code", async () => {
  const { metafile } = await build({
    absWorkingDir: packagePath("."),
    entryPoints: ["src/web/client/main.tsx"],
    loader: { ".css": "empty" },
    bundle: true,
    metafile: true,
    write: false,
  });
  const outside = Object.keys(metafile.inputs).filter(
    (path) => !/^src\/web\/client\/|node_modules\/preact\//.test(path),
  );
  expect(outside.sort()).toEqual([
    "src/model/canonical-model.ts",
    "src/model/coding-agents.ts",
    "src/model/model-names.ts",
    "src/model/names.ts",
    "src/model/owners.ts",
    "src/model/providers.ts",
    "src/model/scope-fields.ts",
    "src/model/unpriced.ts",
    "src/model/zone-names.ts",
    "src/platform/decimal-marks.ts",
    "src/platform/money.ts",
  ]);
});
