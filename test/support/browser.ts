import { existsSync } from "node:fs";
import { type BrowserContextOptions, chromium } from "playwright-core";
import { cleanEnv } from "./run.ts";

const PLACES = ["/usr/bin/chromium", "/usr/bin/chromium-browser", "/usr/bin/google-chrome"];

export type TestBrowser = Awaited<ReturnType<typeof launchBrowser>>;

/**
 * Headless Chromium, from CHROMIUM or the usual places. Each of `hosts` resolves to loopback, and no other name
 * resolves at all. Close it in `afterAll`.
 *
 * @example const { page, problems } = await browser.open(`http://www.example.test:${port}/`);
 */
export async function launchBrowser({ hosts = [] as string[] } = {}) {
  const executablePath = process.env.CHROMIUM ?? PLACES.find((path) => existsSync(path));
  if (!executablePath) throw new Error("Cannot find Chromium. Install it, or set CHROMIUM to its path.");
  const rules = [...hosts.map((host) => `MAP ${host} 127.0.0.1`), "MAP * ~NOTFOUND", "EXCLUDE 127.0.0.1"];
  const args = [`--host-resolver-rules=${rules.join(",")}`, "--no-proxy-server"];
  const browser = await chromium.launch({ executablePath, args, env: cleanEnv() });
  return {
    /** A page in a profile of its own. `problems` gathers its errors, CSP refusals included, and `requests` its URLs. */
    async open(url: string, options: BrowserContextOptions = {}) {
      const page = await (await browser.newContext(options)).newPage();
      page.setDefaultTimeout(120_000);
      const problems: string[] = [];
      const requests: string[] = [];
      page.on("console", (message) => message.type() === "error" && problems.push(message.text()));
      page.on("pageerror", (error) => problems.push(error.message));
      page.on("request", (request) => requests.push(request.url()));
      return { page, problems, requests, response: await page.goto(url) };
    },
    close: () => browser.close(),
  };
}
