import { createHash } from "node:crypto";
import { CopyObjectCommand, DeleteObjectCommand, ListObjectsV2Command } from "@aws-sdk/client-s3";
import { expect, test } from "vitest";
import { bytes, eventually, spawnServer } from "../../support/index.ts";
import { keyOf } from "./receiver.ts";
import { watchedBucket } from "./scene.ts";

const WRITERS = 8;

test("1,000 changes all arrive, and no refused one does, through failures, hangs and two kills", {
  timeout: 400_000,
}, async () => {
  const server = await spawnServer({ vars: { EVENT_RETRY_SECONDS: 1 } });
  const { Bucket, s3, put, hook, isDrained } = await watchedBucket(server.credentials);
  await put("source");
  const acknowledged = new Set(["ObjectCreated:Put source"]);
  const refused = new Set();
  const cutOff = new Set();
  const removable = [];
  let serial = 0;

  function nextChange() {
    const Key = `key ${++serial}`;
    const wrongMd5 = createHash("md5").update("other").digest("base64");
    const old = serial % 5 === 0 && removable.shift();
    if (old) return [`ObjectRemoved:Delete ${old}`, s3.send(new DeleteObjectCommand({ Bucket, Key: old }))];
    if (serial % 7 === 0) {
      return [
        `ObjectCreated:Copy ${Key}`,
        s3.send(new CopyObjectCommand({ Bucket, Key, CopySource: `${Bucket}/source` })),
      ];
    }
    const fault = [{ ContentMD5: wrongMd5 }, { IfMatch: '"other"' }][serial % 19];
    const writing = put(Key, bytes(serial % 11 === 0 ? 8000 : 20, serial), fault);
    return [`ObjectCreated:Put ${Key}`, writing.then(() => removable.push(Key))];
  }

  /** Writes until `total` changes are acknowledged. With `kill`, the server dies then, among requests under way. */
  async function writeUntil(total: number, { kill = false } = {}) {
    let killing: Promise<unknown>;
    const writer = async () => {
      while (acknowledged.size < total) {
        const [name, request] = nextChange();
        await request.then(
          () => acknowledged.add(name),
          (error) => (error.$metadata?.httpStatusCode < 500 ? refused : cutOff).add(name),
        );
      }
      if (kill) killing ??= server.kill("SIGKILL");
    };
    await Promise.all(Array.from({ length: WRITERS }, writer));
    await killing;
  }

  await writeUntil(150);
  hook.answer = () => [500, 200, "drop", 503, 200][hook.seen.length % 5];
  await writeUntil(350);
  hook.answer = () => "hang";
  const beforeHang = hook.seen.length;
  await writeUntil(450);
  await eventually(() => hook.seen.length > beforeHang);
  await writeUntil(550, { kill: true });
  hook.answer = () => 503;
  await server.restart();
  await writeUntil(750);
  hook.answer = () => 200;
  await writeUntil(950);
  hook.answer = () => 503;
  await writeUntil(1000, { kill: true });

  // Nothing calls the server from here on: its alarms alone must finish the work.
  const arrived = () => new Set(hook.records().map((record) => `${record.eventName} ${keyOf(record)}`));
  expect(acknowledged.difference(arrived()).size).toBeGreaterThan(0);
  await server.restart();
  hook.answer = () => 200;
  await eventually(() => expect([...acknowledged.difference(arrived())]).toEqual([]), { timeout: 180_000 });
  await eventually(isDrained);

  expect(refused.size).toBeGreaterThan(50);
  const tried = new Set(
    hook.seen.flatMap(({ message }) => message.Records ?? []).map((each) => `${each.eventName} ${keyOf(each)}`),
  );
  expect([...tried.difference(acknowledged).difference(cutOff)]).toEqual([]);
  expect(hook.forged).toBe(0);

  // The events rebuild the bucket, so even a change whose answer was cut off has one exactly if it was made.
  const mirror = new Set();
  for (const record of await hook.wait(0))
    mirror[record.eventName.includes("Created") ? "add" : "delete"](keyOf(record));
  const { Contents } = await s3.send(new ListObjectsV2Command({ Bucket }));
  expect([...mirror].sort()).toEqual(Contents.map(({ Key }) => Key).sort());
});
