import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { cachedTool, findProgram, pythonWith, run } from "./tools.ts";

const OPERATOR = "github.com/prometheus-operator/prometheus-operator@v0.92.1";

/** Helm from PATH, else conda-forge's. */
export async function helmProgram(): Promise<string> {
  const installed = findProgram("helm");
  if (installed) return installed;
  const directory = await cachedTool("helm", "kubernetes-helm=4", async (dir) => {
    const micromamba = findProgram("micromamba");
    if (!micromamba) throw new Error('The stack tests need "helm" on PATH, or "micromamba" to install it with.');
    await run(micromamba, ["create", "-q", "-y", "-p", join(dir, "env"), "-c", "conda-forge", "kubernetes-helm=4"]);
  });
  return join(directory, "env", "bin", "helm");
}

/** Gives a function that throws unless each manifest fits its schema, with no unknown field. */
export async function manifestChecker() {
  const python = await pythonWith("kubernetes", ["kubernetes-validate==1.37.0"]);
  // The Operator's Go module holds the definitions of its resources.
  const download = await run("go", ["mod", "download", "-json", OPERATOR]);
  const definitions = join(
    JSON.parse(download.slice(0, download.lastIndexOf("}") + 1)).Dir,
    "example/prometheus-operator-crd",
  );
  const script = fileURLToPath(new URL("check-manifests.py", import.meta.url));
  return (manifests: object[], version: string) =>
    run(python, [script, version, definitions], { input: JSON.stringify(manifests) });
}
