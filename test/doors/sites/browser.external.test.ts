import { brotliCompressSync, gzipSync } from "node:zlib";
import { afterAll, beforeAll, expect, test } from "vitest";
import { launchBrowser } from "../../support/browser.ts";
import { type Scene, startScene } from "./scene.ts";

const page = (title, body) => `<!doctype html><meta charset="utf-8"><title>${title}</title>
<link rel="icon" href="/logo.svg"><link rel="stylesheet" href="/assets/site.css">${body}`;
const STYLE = "h1 { color: rgb(1, 2, 3) }";
const SCRIPT = `import { greeting } from "./words.js";
const { name } = await (await fetch("/data.json")).json();
document.querySelector("h1").textContent = greeting + name + " at " + location.pathname;`;
const APP = '<h1>Loading</h1><img src="/logo.svg" alt=""><script type="module" src="/assets/main.js"></script>';

const FILES = {
  "index.html": page("Home", `${APP}<a href="/old-guide">Guide</a>`),
  "guide/index.html": page("Guide", '<h1>Guide</h1><a href="second">Next</a>'),
  "guide/second.html": page("Second", '<h1>Second</h1><a href="missing">Broken</a>'),
  "404.html": page("Lost", "<h1>Lost</h1>"),
  "assets/site.css": STYLE,
  "assets/site.css.gz": gzipSync(STYLE),
  "assets/site.css.br": brotliCompressSync(STYLE),
  "assets/main.js": [SCRIPT, { contentType: "binary/octet-stream" }],
  "assets/words.js": [gzipSync('export const greeting = "Grüß ";'), { contentEncoding: "gzip" }],
  "data.json": '{"name":"dich"}',
  "logo.svg": '<svg xmlns="http://www.w3.org/2000/svg" width="8" height="8"/>',
  _redirects: "/old-guide /guide\n/app/* /index.html 200",
  _headers: "/*\n  Content-Security-Policy: default-src 'self'\n  X-Content-Type-Options: nosniff",
};

let scene: Scene;
let browser;
let address;
beforeAll(async () => {
  scene = await startScene();
  const { name } = await scene.site(FILES);
  address = `http://${name}:${new URL(scene.server.endpoint).port}`;
  browser = await launchBrowser({ hosts: [name] });
});
afterAll(async () => {
  await browser?.close();
  await scene.stop();
});

test("Chromium loads a site with its styles, modules and images, and follows its links", async () => {
  const { page, problems } = await browser.open(`${address}/`);
  await page.getByText("Grüß dich at /").waitFor();
  expect(await page.evaluate("getComputedStyle(document.querySelector('h1')).color")).toBe("rgb(1, 2, 3)");
  expect(await page.evaluate("document.querySelector('img').naturalWidth")).toBe(8);
  await page.getByRole("link", { name: "Guide" }).click();
  await page.getByRole("link", { name: "Next" }).click();
  await page.getByRole("heading", { name: "Second" }).waitFor();
  expect([page.url(), problems]).toEqual([`${address}/guide/second`, []]);
  await page.getByRole("link", { name: "Broken" }).click();
  await page.getByRole("heading", { name: "Lost" }).waitFor();
});

test("a deep address of a single-page app starts the app, with a precompressed style sheet", async () => {
  const { page, problems, response } = await browser.open(`${address}/app/users/7`);
  await page.getByText("Grüß dich at /app/users/7").waitFor();
  expect([response.status(), problems]).toEqual([200, []]);
  expect(await page.evaluate("fetch('/assets/site.css').then((r) => r.headers.get('content-encoding'))")).toBe("gzip");
});
