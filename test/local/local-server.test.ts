import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { encode } from "dns-packet";
import { afterAll, beforeAll, expect, test } from "vitest";
import { bundleWorker } from "../../scripts/bundle.ts";
import { startLocalServer } from "../../src/local/local-server.ts";
import { eventually, tempDir } from "../support/index.ts";

const log = [];
let server;
beforeAll(async () => {
  const bundle = join(tempDir(), "worker.js");
  await bundleWorker("test/local/relay.worker.ts", bundle);
  const vars = { DNS_RESOLVER_URL: "" };
  server = await startLocalServer({
    port: 0,
    data: tempDir(),
    vars,
    cron: true,
    bundle,
    log: (line) => log.push(line),
  });
});
afterAll(() => server.stop());

test("the schedules of wrangler.toml reach the Worker by themselves", async () => {
  await eventually(() => expect(log).toContain("cron */5 * * * *"));
});

test("the Worker's resolver is on loopback, and answers from the data folder's zone file", async () => {
  const { DNS_RESOLVER_URL } = await server.miniflare.getBindings();
  expect(DNS_RESOLVER_URL).toMatch(/^http:\/\/127\.0\.0\.1:/);
  writeFileSync(join(server.data, "zone.txt"), "a.test TXT found-here");
  const body = encode({ type: "query", questions: [{ name: "a.test", type: "TXT" }] });
  expect(await (await fetch(`${server.endpoint}/resolve`, { method: "POST", body })).text()).toContain("found-here");
});
