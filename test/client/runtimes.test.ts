import { convertV4MiniflareOptions, Miniflare } from "miniflare";
import { beforeAll, expect, onTestFinished, test } from "vitest";
import { Client } from "../../src/client/index.ts";
import { startServer } from "../support/index.ts";
import { bundleForWeb } from "./bundle.ts";
import { EXPECTED, exercise } from "./everywhere.ts";

let server;

async function placeFor(bucket) {
  await new Client(server.credentials).createBucket(bucket);
  return { endpoint: server.endpoint, accessGrant: server.credentials.accessGrant, bucket };
}

beforeAll(async () => {
  server = await startServer();
});

test("the library's bundle has no server code and nothing from Node", async () => {
  const { inputs } = await bundleForWeb('export * from "./src/client/index.ts";');
  const own = inputs.filter((path) => path.startsWith("src/"));
  expect(own).toContain("src/client/client.ts");
  expect(own.filter((path) => !/^src\/(client\/(?!queue\/)|protocol\/)/.test(path))).toEqual([]);
});

test("the library works on Node", async () => {
  expect(await exercise(await placeFor("node"))).toEqual(EXPECTED);
});

test.each([
  ["without", "2025-01-01", []],
  ["with", "2026-01-01", ["nodejs_compat"]],
])("the library works in a Worker %s Node compatibility", async (name, compatibilityDate, compatibilityFlags) => {
  const { code: script } = await bundleForWeb(`
    import { exercise } from "./test/client/everywhere.ts";
    export default { fetch: async (request) => Response.json(await exercise(await request.json()).catch(String)) };
  `);
  const worker = new Miniflare(
    convertV4MiniflareOptions({ script, modules: true, compatibilityDate, compatibilityFlags, cf: false }),
  );
  onTestFinished(() => worker.dispose());
  const reply = await fetch(await worker.ready, { method: "POST", body: JSON.stringify(await placeFor(name)) });
  expect(await reply.json()).toEqual(EXPECTED);
});
