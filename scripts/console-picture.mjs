// Renews docs/console.png from a new demo ledger. It needs `chromium` on PATH: node scripts/console-picture.mjs
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { chromium } from "playwright-core";

process.chdir(fileURLToPath(new URL("..", import.meta.url)));

const picture = process.argv[2] ?? "docs/console.png";
const executablePath = execFileSync("which", ["chromium"], { encoding: "utf8" }).trim();
const dataDir = mkdtempSync(join(tmpdir(), "spanledger-picture-"));
const flags = ["--data-dir", dataDir, "--http-port", "0", "--grpc-port", "0"];
// No setting of this shell, such as DATABASE_URL, may send the demo's calls to real books.
const demo = spawn(process.execPath, ["--import", "tsx", "src/cli/main.ts", "demo", ...flags], {
  env: { PATH: process.env.PATH },
  stdio: ["ignore", "pipe", "inherit"],
});
const ended = once(demo, "exit");

const ready = new Promise((resolve, reject) => {
  let said = "";
  demo.stdout.on("data", (text) => {
    said += text;
    const url = /The demo is ready: open (\S+)\s/.exec(said)?.[1];
    if (url) resolve(url);
  });
  ended.then(() => reject(new Error(`The demo ended before it was ready:\n${said}`)));
});

let browser;
try {
  const url = await ready;
  browser = await chromium.launch({ executablePath, args: ["--disable-background-networking", "--disable-gpu"] });
  const page = await browser.newPage({ viewport: { width: 1440, height: 900 }, deviceScaleFactor: 1.25 });
  await page.goto(url);
  await page.getByText("Live", { exact: true }).waitFor();
  await page.getByText("Forecast, with its").waitFor();
  await page.getByRole("progressbar").or(page.getByText("Loading…")).first().waitFor({ state: "detached" });
  // The picture ends under the first row of tables.
  const { y, height } = await page.getByRole("region", { name: "Cost by model" }).boundingBox();
  await page.setViewportSize({ width: 1440, height: Math.ceil(y + height) + 15 });
  await page.screenshot({ path: picture, animations: "disabled" });
  console.log(`Wrote ${picture}.`);
} finally {
  await browser?.close();
  demo.kill();
  await ended;
  rmSync(dataDir, { recursive: true, force: true });
}
