import { get } from "node:http";
import { buffer } from "node:stream/consumers";
import { GetObjectCommand } from "@aws-sdk/client-s3";
import { getSignedUrl } from "@aws-sdk/s3-request-presigner";
import { expect, test } from "vitest";
import { keepAliveAgent } from "../../support/clients.ts";
import { bytes, eventually } from "../../support/index.ts";
import { recordsIn, startScene } from "./scene.ts";

const REQUESTS = 10_000;
const FILES = { "small.txt": bytes(300), "dir/medium.bin": bytes(3000), "large.bin": bytes(70_000) };
const KEYS = [...Array(12).fill("small.txt"), ...Array(5).fill("dir/medium.bin"), "large.bin", "missing"];
const sum = (items, field) => items.reduce((total, item) => total + item[field], 0);

test("10,000 requests over three doors, three buckets and two projects are each recorded once, under their tenant", {
  timeout: 600_000,
}, async () => {
  const scene = await startScene({ LOG_FLUSH_SECONDS: 10 });
  const other = await scene.otherProject();
  const target = await scene.bucket({}, false);
  const grant = scene.narrowed({ allow: ["write"], paths: [{ bucket: target }] }).credentials.accessGrant;
  const tenants = [];
  for (const holder of [scene, scene, other]) {
    const bucket = await holder.bucket(FILES, { target: { bucket: target, grant } });
    const link = await scene.publish(bucket, holder);
    const ways = [];
    for (const key of KEYS) {
      const url = await getSignedUrl(holder.s3, new GetObjectCommand({ Bucket: bucket, Key: key }));
      ways.push({ door: "s3", url }, { door: "link", url: scene.server.endpoint + link.raw(key) });
      ways.push({ door: "site", url: `${scene.server.endpoint}/${key}`, host: link.host });
    }
    tenants.push({ holder, bucket, ways, id: `${holder.credentials.projectId}_${bucket}`, seen: [] });
  }

  const agent = keepAliveAgent();
  let next = 0;
  async function visit() {
    for (let index = next++; index < REQUESTS; index = next++) {
      const { ways, seen } = tenants[index % 3];
      const { door, url, host } = ways[Math.floor(index / 3) % ways.length];
      const headers = { "user-agent": `visit ${index}`, ...(host && { host }) };
      const reply = await new Promise((resolve, reject) => get(url, { agent, headers }, resolve).on("error", reject));
      const bytesSent = (await buffer(reply)).length;
      seen.push({ userAgent: headers["user-agent"], door, status: reply.statusCode, bytesSent });
    }
  }
  await Promise.all(Array.from({ length: 16 }, visit));
  agent.destroy();

  const delivered = await eventually(
    async () => {
      const files = (await scene.objects(target)).map(({ key, bytes }) => ({ key, records: recordsIn(bytes) }));
      return files.flatMap(({ records }) => records).length >= REQUESTS && files;
    },
    { interval: 1000, timeout: 120_000 },
  );
  expect(delivered.length).toBeLessThan(100);
  expect(await scene.archive()).toEqual(delivered);
  const all = delivered.flatMap(({ records }) => records);
  expect(all).toHaveLength(REQUESTS);
  expect(new Set(all.map(({ requestId }) => requestId)).size).toBe(REQUESTS);

  const told = (items) => items.map((each) => [each.userAgent, each.door, each.status, each.bytesSent].join()).sort();
  let messages = 0;
  for (const { holder, bucket, id, seen } of tenants) {
    const records = delivered.filter(({ key }) => key.startsWith(`${id}/`)).flatMap((file) => file.records);
    expect(told(records)).toEqual(told(seen));
    expect(new Set(seen.map(({ status }) => status))).toEqual(new Set([200, 404]));
    expect(told(await holder.records(bucket))).toEqual(told(seen));
    const { rows } = await holder.ok("GET", `/v1/usage?bucket=${bucket}&by=key&since=2020-01-01`);
    expect([sum(rows, "requests"), sum(rows, "bytesSent")]).toEqual([seen.length, sum(seen, "bytesSent")]);
    messages += (await scene.probe.query("LEDGER", id, "SELECT id FROM receipts")).length;
  }
  expect(messages).toBeLessThan(REQUESTS / 5);
  expect((await scene.probe.state()).violations).toEqual([]);
  console.log(`${REQUESTS} records crossed the Queue in ${messages} messages, and fill ${delivered.length} files.`);
  await scene.stop();
});
