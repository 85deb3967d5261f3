import { beforeAll, beforeEach, expect, test } from "vitest";
import { eventually, startServer } from "../support/index.ts";

let server;
beforeAll(async () => {
  server = await startServer({
    entry: "test/local/relay.worker.ts",
    vars: { REGION: "before" },
    queueConsumers: { "selvedge-events": { maxBatchSize: 10, maxBatchTimeout: 0, maxRetries: 20 } },
    quiet: true,
  });
});
beforeEach(() => {
  server.log.length = 0;
});

const post = (path, body) => fetch(server.endpoint + path, { method: "POST", body: JSON.stringify(body) });
const logged = (pattern) => server.log.filter((line) => pattern.test(line));

test("a queue delivers each message once, in order, in batches of the configured size", async () => {
  const names = Array.from({ length: 25 }, (_, index) => `m${index}`);
  await post(
    "/send",
    names.map((name) => ({ name })),
  );
  await eventually(() => logged(/^m24 /).length > 0);
  expect(logged(/^m\d/)).toEqual(names.map((name) => `${name} 1 before`));
  expect(logged(/^batch/)).toEqual(["batch 10", "batch 10", "batch 5"]);
});

test("a queue does not stall under many quick sends", async () => {
  for (let index = 0; index < 300; index++) await post("/send", [{ name: `quick${index}` }]);
  await eventually(() => expect(logged(/^quick/)).toHaveLength(300));
});

test("a consumer that throws gets again only what it had not acknowledged", async () => {
  await post("/send", [{ name: "fine" }, { name: "throws" }]);
  await eventually(() => logged(/^throws 2/).length > 0);
  expect(logged(/^fine/)).toEqual(["fine 1 before"]);
});

test("a message is dropped after the configured retries, with a warning", async () => {
  await post("/send", [{ name: "hopeless", retryIn: "before" }]);
  await eventually(() => logged(/dropped a message after 21 attempts/).length > 0);
  expect(logged(/^hopeless/)).toHaveLength(21);
});

test("a message that waits for its retry outlasts a restart, and needs no request to wake it", async () => {
  await post("/send", [{ name: "patient", retryIn: "before", delaySeconds: 2 }]);
  await eventually(() => logged(/^patient 1 before/).length > 0);
  await server.restart({ vars: { REGION: "after" } });
  await eventually(() => logged(/^patient \d+ after/).length > 0);
});

test.each(["json", "v8"])(
  "a message that is sent as %s with a delay outlasts a stop, and waits out the delay",
  async (contentType) => {
    const sentAt = Date.now();
    await post("/send-one", { body: { name: "delayed" }, options: { contentType, delaySeconds: 2 } });
    await server.restart({ vars: { REGION: contentType } });
    await eventually(() => expect(logged(/^delayed/)).toEqual([`delayed 1 ${contentType}`]));
    expect(Date.now() - sentAt).toBeGreaterThanOrEqual(2000);
  },
);

test("a message of over 128 KB is refused", async () => {
  expect(await (await post("/send-one", { body: "x".repeat(128_001) })).text()).toContain("Too Large");
});
