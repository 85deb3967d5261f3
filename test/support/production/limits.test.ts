import { readFileSync } from "node:fs";
import { beforeAll, expect, test } from "vitest";
import { bytes, startServer, type TestServer } from "../index.ts";
import { probe } from "../probe.ts";
import { signedRequest } from "../signing.ts";
import { MAX_CALLS } from "./limits.ts";

let server: TestServer;
beforeAll(async () => {
  server = await startServer({
    entry: "test/support/production/trial.worker.ts",
    vars: { SEGMENT_BYTES: 8192 },
    quiet: true,
  });
});

test.each([
  ["kvWrites", 1, 2, "429"],
  ["kvCalls", 10, 1001, "KV operations"],
  ["r2Writes", 1, 2, "(10058)"],
  ["r2Deletes", 1000, 1001, "Keys in an R2 delete"],
  ["messageBytes", 127_000, 128_000, "Bytes in a message"],
  ["batchBytes", 250_000, 260_000, "Bytes in a batch"],
  ["delay", 0, 43_201, "delay"],
  ["rowBytes", 2_000_000, 2_000_001, "Bytes in a row"],
])("%s: %d is allowed and %d is refused", async (name, within, beyond, refusal) => {
  const trial = async (count: number) => (await fetch(`${server.endpoint}/trial/${name}/${count}`)).text();
  expect(await trial(within)).toBe("allowed");
  expect(await trial(beyond)).toContain(refusal);
  expect((await probe(server).state()).violations.at(-1)).toContain(refusal);
});

test("an invocation has as many calls as wrangler.toml gives it, and no more", async () => {
  expect(Number(/^subrequests = (\S+)/m.exec(readFileSync("wrangler.toml", "utf8"))[1].replaceAll("_", ""))).toBe(
    MAX_CALLS,
  );
  const put = (path: string, size = 0) => signedRequest(server.credentials, { method: "PUT", path, body: bytes(size) });
  await put("/calls");
  await probe(server).inject({ maxCalls: 10 });
  expect((await put("/calls/few", 5 * 8192)).status).toBe(200);
  expect((await put("/calls/many", 11 * 8192)).status).toBe(500);
});
