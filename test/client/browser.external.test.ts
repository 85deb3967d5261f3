import { once } from "node:events";
import { createServer } from "node:http";
import { PutBucketCorsCommand } from "@aws-sdk/client-s3";
import { afterAll, beforeAll, expect, test } from "vitest";
import { Client } from "../../src/client/index.ts";
import { launchBrowser } from "../support/browser.ts";
import { s3Client, startServer } from "../support/index.ts";
import { bundleForWeb } from "./bundle.ts";
import { EXPECTED } from "./everywhere.ts";

let server;
let browser;
let app;

beforeAll(async () => {
  const { code } = await bundleForWeb(
    'import { exercise } from "./test/client/everywhere.ts"; globalThis.exercise = exercise;',
  );
  app = createServer(({ url }, response) => {
    response.setHeader("content-type", url === "/app.js" ? "text/javascript" : "text/html");
    response.end(url === "/app.js" ? code : '<script type="module" src="/app.js"></script>');
  });
  [server, browser] = await Promise.all([
    startServer(),
    launchBrowser(),
    once(app.listen(0, "127.0.0.1"), "listening"),
  ]);
});
afterAll(async () => {
  await browser.close();
  app.close();
});

async function exerciseInPage(bucket, ExposeHeaders) {
  const origin = `http://127.0.0.1:${app.address().port}`;
  await new Client(server.credentials).createBucket(bucket);
  const rule = {
    AllowedOrigins: [origin],
    AllowedMethods: ["GET", "HEAD", "PUT", "POST", "DELETE"],
    AllowedHeaders: ["*"],
    ExposeHeaders,
  };
  await s3Client(server.credentials).send(
    new PutBucketCorsCommand({ Bucket: bucket, CORSConfiguration: { CORSRules: [rule] } }),
  );
  const { page } = await browser.open(origin);
  const { endpoint, accessGrant } = server.credentials;
  return page.evaluate((place) => globalThis.exercise(place), { endpoint, accessGrant, bucket });
}

test("the library works in Chromium, from another origin", async () => {
  expect(await exerciseInPage("open", ["*"])).toEqual(EXPECTED);
});

test("a CORS rule that hides the reply's headers is named as the cause", async () => {
  await expect(exerciseInPage("hidden", [])).rejects.toThrow(/no etag header.*CORS rule must expose it/);
});
