import { createHash } from "node:crypto";
import {
  CompleteMultipartUploadCommand,
  CreateBucketCommand,
  CreateMultipartUploadCommand,
  GetObjectCommand,
  PutObjectCommand,
  UploadPartCommand,
} from "@aws-sdk/client-s3";
import { expect, test } from "vitest";
import { bytes, eventually, s3Client, selvedge, spawnServer } from "../../support/index.ts";
import { collector, SEGMENT } from "./scene.ts";

const KILLS = Number(process.env.KILLS ?? 5);
const WRITERS = 6;
const SIZES = [100, 5000, 3 * SEGMENT, 20 * SEGMENT];
const Bucket = "killed";
const vars = { SEGMENT_BYTES: SEGMENT, MIN_PART_BYTES: 1, GC_GRACE_SECONDS: 1, TRASH_SECONDS: 0, GC_BATCH_SIZE: 200 };

const md5 = (data: Uint8Array) => createHash("md5").update(data).digest("hex");

async function putInParts(s3, Key: string, body: Uint8Array) {
  const { UploadId } = await s3.send(new CreateMultipartUploadCommand({ Bucket, Key }));
  const sendPart = async (Body: Uint8Array, index: number) => {
    const { ETag } = await s3.send(new UploadPartCommand({ Bucket, Key, UploadId, PartNumber: index + 1, Body }));
    return { ETag, PartNumber: index + 1 };
  };
  const Parts = await Promise.all([body.subarray(0, 50), body.subarray(50)].map(sendPart));
  await s3.send(new CompleteMultipartUploadCommand({ Bucket, Key, UploadId, MultipartUpload: { Parts } }));
}

const timeout = 180_000 + KILLS * 30_000;

test("every acknowledged object is whole after each SIGKILL, and the collection goes on", { timeout }, async () => {
  const server = await spawnServer({ vars });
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
      allowed.set(Key, [...(allowed.get(Key) ?? [undefined]), md5(Body)]);
      try {
        await (turn % 5 ? s3.send(new PutObjectCommand({ Bucket, Key, Body })) : putInParts(s3, Key, Body));
        allowed.set(Key, [md5(Body)]);
        counts.acknowledged++;
      } catch {
        if (isKilled()) counts.cutOff++;
      }
    }
  }

  async function checkAll() {
    const s3 = s3Client(server.credentials);
    for (const [Key, digests] of allowed) {
      const found = await s3.send(new GetObjectCommand({ Bucket, Key })).then(
        async ({ Body }) => md5(await Body.transformToByteArray()),
        (error) => (error.name === "NoSuchKey" ? undefined : Promise.reject(error)),
      );
      expect(digests, Key).toContain(found);
      allowed.set(Key, [found]);
    }
  }

  for (let kill = 0; kill < KILLS; kill++) {
    let killed = false;
    const s3 = s3Client(server.credentials);
    const target = counts.acknowledged + 10 + ((kill * 7) % 13);
    const writers = Array.from({ length: WRITERS }, (_, writer) => write(s3, writer, () => killed));
    await eventually(() => counts.acknowledged >= target, { interval: 2 });
    await gc.begin();
    await eventually(() => counts.acknowledged >= target + 1 + (kill % 4), { interval: 2 });
    killed = true;
    await server.kill("SIGKILL");
    await Promise.all(writers);
    await server.restart();
    await checkAll();
  }
  expect(counts.cutOff).toBeGreaterThanOrEqual(KILLS);

  await gc.ended();
  expect((await selvedge(server, ["gc", "run", "--json"])).json()).toMatchObject({ restored: 0, problems: [] });
  expect((await gc.status()).runs.filter((run) => run.state !== "finished" || run.restored > 0)).toEqual([]);
  expect((await selvedge(server, ["fsck", `s3://${Bucket}`, "--deep", "--json"])).json().damaged).toEqual([]);
  await checkAll();
  if (process.env.KILLS) console.log(counts);
});
