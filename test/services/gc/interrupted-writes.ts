import { hash } from "node:crypto";
import {
  CompleteMultipartUploadCommand,
  CreateBucketCommand,
  CreateMultipartUploadCommand,
  GetObjectCommand,
  PutObjectCommand,
  UploadPartCommand,
} from "@aws-sdk/client-s3";
import { expect } from "vitest";
import { bytes, eventually, s3Client, selvedge } from "../../support/index.ts";
import type { SpawnedServer } from "../../support/spawn-server.ts";
import { collector, SEGMENT } from "./scene.ts";

const WRITERS = 6;
const SIZES = [100, 5000, 3 * SEGMENT, 20 * SEGMENT];
const Bucket = "killed";

export const vars = {
  SEGMENT_BYTES: SEGMENT,
  MIN_PART_BYTES: 1,
  GC_GRACE_SECONDS: 1,
  TRASH_SECONDS: 0,
  GC_BATCH_SIZE: 200,
};

async function putInParts(s3, Key: string, body: Uint8Array) {
  const { UploadId } = await s3.send(new CreateMultipartUploadCommand({ Bucket, Key }));
  const sendPart = async (Body: Uint8Array, index: number) => {
    const { ETag } = await s3.send(new UploadPartCommand({ Bucket, Key, UploadId, PartNumber: index + 1, Body }));
    return { ETag, PartNumber: index + 1 };
  };
  const Parts = await Promise.all([body.subarray(0, 50), body.subarray(50)].map(sendPart));
  await s3.send(new CompleteMultipartUploadCommand({ Bucket, Key, UploadId, MultipartUpload: { Parts } }));
}

/**
 * Calls `interrupt`, which ends the server, in the middle of writes and a collection, and does so `times` times.
 * After each restart, every acknowledged object must be whole. At the end, so must the bucket.
 */
export async function interruptWrites(server: SpawnedServer, times: number, interrupt: () => Promise<unknown>) {
  const gc = collector(server);
  await s3Client(server.credentials).send(new CreateBucketCommand({ Bucket }));
  /** What each key may hold: what was last acknowledged, or what was being written at the kill. */
  const allowed = new Map<string, (string | undefined)[]>();
  const counts = { sent: 0, acknowledged: 0, cutOff: 0 };

  async function write(s3, writer: number, isKilled: () => boolean) {
    while (!isKilled()) {
      const turn = counts.sent++;
      // Every other write replaces an object, whose old pieces are purged at once.
      const Key = turn % 2 ? `again-${writer}` : `once-${turn}`;
      const Body = bytes(SIZES[(turn >> 1) % SIZES.length], turn);
      allowed.set(Key, [...(allowed.get(Key) ?? [undefined]), hash("md5", Body)]);
      try {
        await (turn % 5 ? s3.send(new PutObjectCommand({ Bucket, Key, Body })) : putInParts(s3, Key, Body));
        allowed.set(Key, [hash("md5", Body)]);
        counts.acknowledged++;
      } catch {
        if (isKilled()) counts.cutOff++;
      }
    }
  }

  const checked = new Map<string, unknown>();

  /** Reads what was written since the last check, or everything. */
  async function check({ everything }) {
    const s3 = s3Client(server.credentials);
    for (const [Key, digests] of allowed) {
      if (!everything && checked.get(Key) === digests) continue;
      const found = await s3
        .send(new GetObjectCommand({ Bucket, Key }))
        .then(async ({ Body }) => hash("md5", await Body.transformToByteArray()))
        .catch((error) => (error.name === "NoSuchKey" ? undefined : String(error)));
      expect(digests, `${Key} is lost`).toContain(found);
      checked.set(Key, allowed.set(Key, [found]).get(Key));
    }
  }

  for (let time = 0; time < times; time++) {
    let killed = false;
    const s3 = s3Client(server.credentials);
    const target = counts.acknowledged + 10 + ((time * 7) % 13);
    const writers = Array.from({ length: WRITERS }, (_, writer) => write(s3, writer, () => killed));
    const acknowledged = (count) => eventually(() => counts.acknowledged >= count, { interval: 2, timeout: 300_000 });
    await acknowledged(target);
    await gc.begin();
    await acknowledged(target + 1 + (time % 4));
    killed = true;
    await interrupt();
    await Promise.all(writers);
    await server.restart();
    await check({ everything: time < 5 || time % 10 === 9 });
  }
  expect(counts.cutOff).toBeGreaterThanOrEqual(times);

  await gc.ended();
  expect((await selvedge(server, ["gc", "run", "--json"])).json()).toMatchObject({ restored: 0, problems: [] });
  expect((await gc.status()).runs.filter((run) => run.state !== "finished" || run.restored > 0)).toEqual([]);
  expect((await selvedge(server, ["fsck", `s3://${Bucket}`, "--deep", "--json"])).json().damaged).toEqual([]);
  await check({ everything: true });
  return counts;
}
