import { expect, test } from "vitest";
import { eventually, rawRequest, spawnServer } from "../../support/index.ts";
import { holderOf, recordsIn, startScene } from "./scene.ts";

test("a record that can be read outlasts a kill -9, and is then flushed and delivered once", async () => {
  const server = await spawnServer({ vars: { LOG_FLUSH_SECONDS: 3600 } });
  const owner = holderOf(server.credentials);
  const target = await owner.bucket({}, false);
  const bucket = await owner.bucket({}, { target: { bucket: target } });
  for (const key of ["one", "two"]) await rawRequest(server.endpoint, { path: `/${bucket}/${key}` });
  const records = await owner.logged(bucket, 2);
  await server.kill("SIGKILL");
  await server.restart({ vars: { LOG_FLUSH_SECONDS: 1 } });
  await eventually(async () => expect(await owner.records(bucket)).toEqual(records));
  await eventually(async () =>
    expect((await owner.objects(target)).flatMap(({ bytes }) => recordsIn(bytes))).toEqual(records),
  );
  await server.stop();
});

test("while the Queue is down requests are served, even those of a flood, and their records follow when it is back", async () => {
  const scene = await startScene({ UNKNOWN_RATE_LIMIT: 1 });
  const bucket = await scene.bucket({ a: "a" }, false);
  const link = await scene.publish(bucket);
  await scene.configure(bucket);
  await scene.probe.inject({ rules: [{ match: "LOG_QUEUE" }] });
  const replies = [await scene.get(link.raw("a"))];
  expect(replies[0].text).toBe("a");
  const headers = { "cf-connecting-ip": "203.0.113.1" };
  while (replies.at(-1).status !== 429)
    replies.push(await scene.get(`/raw/ju${"a".repeat(26)}/${bucket}/a`, { headers }));
  expect(replies.at(-1).headers["content-length"]).toBe(`${replies.at(-1).body.length}`);
  await eventually(async () => (await scene.probe.state()).struck["LOG_QUEUE before"] >= 2);
  await scene.probe.inject();
  await scene.get(link.raw("a")).then((reply) => replies.push(reply));
  const records = await scene.logged(bucket, replies.length);
  const told = (pairs) => pairs.map((pair) => pair.join()).sort();
  expect(told(records.map(({ status, bytesSent }) => [status, bytesSent]))).toEqual(
    told(replies.map(({ status, body }) => [status, body.length])),
  );
  await scene.stop();
});
