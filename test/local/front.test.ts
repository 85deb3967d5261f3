import { connect } from "node:net";
import { beforeAll, expect, test } from "vitest";
import { bytes, eventually, rawRequest, startServer } from "../support/index.ts";
import { sign, signedRequest } from "../support/signing.ts";

const BODY = bytes(8 * 2 ** 20);

let server;
beforeAll(async () => {
  server = await startServer({ storage: "disk", entry: "src/worker.ts", quiet: true });
  await signedRequest(server.credentials, { method: "PUT", path: "/there" });
});

/** A connection that has been sent a PUT's headers. */
function beginPut(path: string, size: number, more = {}) {
  const stated = { "x-amz-content-sha256": "UNSIGNED-PAYLOAD", "content-length": String(size), ...more };
  const { headers } = sign(server.credentials, { method: "PUT", path, headers: stated });
  const socket = connect(Number(new URL(server.endpoint).port), "127.0.0.1");
  const lines = Object.entries(headers).map(([name, value]) => `${name}: ${value}\r\n`);
  socket.write(`PUT ${path} HTTP/1.1\r\n${lines.join("")}\r\n`);
  let received = "";
  const listen = () => socket.on("data", (data) => (received += data));
  return { socket, listen, received: () => received };
}

test.each([
  ["/missing/k", {}, "NoSuchBucket"],
  ["/there/k", { "if-match": '"0"' }, "NoSuchKey"],
  [
    "/there/k",
    {
      "content-encoding": "aws-chunked",
      "x-amz-content-sha256": "STREAMING-UNSIGNED-PAYLOAD-TRAILER",
      "x-amz-decoded-content-length": "8000000",
    },
    "IncompleteBody",
  ],
])(
  "a client that sends 8 MiB to %s with %j before it reads gets %s, and keeps its connection",
  async (path, more, code) => {
    const { socket, listen, received } = beginPut(path, BODY.length, more);
    await new Promise((resolve, reject) =>
      socket.on("error", reject).write(BODY, (error) => (error ? reject(error) : resolve(0))),
    );
    listen();
    await eventually(() => expect(received()).toContain(`<Code>${code}</Code>`));
    socket.write("GET /v1/health/live HTTP/1.1\r\nhost: localhost\r\n\r\n");
    await eventually(() => expect(received()).toContain("HTTP/1.1 200"));
    socket.destroy();
  },
);

test("a refusal arrives whole before the body is sent, and a body of over 100 MB is warned of once", async () => {
  const warnings = () => server.log.filter((line) => line.includes("Cloudflare would refuse"));
  for (const size of [100_000_000, 120_000_000, 130_000_000]) {
    const { socket, listen, received } = beginPut("/missing/k", size, { expect: "100-continue" });
    listen();
    await eventually(() => expect(received()).toMatch(/NoSuchBucket.*<\/Error>/s));
    expect(received()).not.toContain("100 Continue");
    socket.destroy();
  }
  await eventually(() => expect(warnings()).toEqual([expect.stringContaining("120 MB")]));
});

test.each(["/v1/health/live", "/there/denied", "/raw/nokey/there/k", "/s/nokey/there"])(
  "the reply to %s has a Date",
  async (path) => {
    const before = Date.now() - 1000;
    const sent = Date.parse((await rawRequest(server.endpoint, { path })).headers.date);
    expect(sent).toBeGreaterThan(before);
    expect(sent).toBeLessThanOrEqual(Date.now());
  },
);

test("the Cache API is off unless it is asked for", async () => {
  expect((await server.miniflare.getBindings()).EDGE_CACHE).toBe("false");
  await server.restart({ vars: { EDGE_CACHE: true } });
  expect((await server.miniflare.getBindings()).EDGE_CACHE).toBe("true");
});
