import {
  CompleteMultipartUploadCommand,
  CopyObjectCommand,
  CreateMultipartUploadCommand,
  DeleteBucketCommand,
  DeleteObjectCommand,
  PutBucketVersioningCommand,
  UploadPartCommand,
} from "@aws-sdk/client-s3";
import { unzipSync } from "fflate";
import { afterEach, beforeAll, expect, test } from "vitest";
import { Client } from "../../../src/client/index.ts";
import { bytes, eventually, selvedge } from "../../support/index.ts";
import { type Scene, SEGMENT, startScene } from "./scene.ts";

let scene: Scene;
beforeAll(async () => {
  scene = await startScene({ vars: { GC_BATCH_SIZE: 10 } });
});
afterEach(async () => {
  await scene.inside.inject();
  expect((await scene.inside.state()).violations).toEqual([]);
});

const holding = () => eventually(async () => (await scene.inside.state()).held > 0);

test("a dry run counts the orphans, and a collection removes them and nothing else", async () => {
  const bucket = await scene.bucket("orphans");
  const body = bytes(25 * SEGMENT);
  await bucket.put("kept", body);
  await bucket.put("inline", bytes(10));
  const live = await bucket.pieces();
  // A write whose commit never arrives leaves its pieces behind.
  await scene.inside.inject({ rules: [{ match: "CATALOG.writes.put$", times: 1 }] });
  await expect(bucket.put("lost", bytes(2 * SEGMENT + 5))).rejects.toThrow();
  const found = { scanned: 28, live: 25, liveBytes: body.length, trashed: 3, trashedBytes: 2 * SEGMENT + 5 };

  expect((await selvedge(scene.server, ["gc", "run", "--dry-run", "--json"])).json()).toMatchObject(found);
  expect(await bucket.query("SELECT watermark FROM collection")).toEqual([{ watermark: 0 }]);
  expect(await bucket.pieces()).toHaveLength(28);
  expect(await scene.keysIn("FILTERS")).toEqual([]);

  expect((await selvedge(scene.server, ["gc", "run", "--json"])).json()).toMatchObject(found);
  await eventually(async () => expect(await bucket.pieces()).toEqual(live));
  expect(await bucket.get("kept")).toEqual(body);
  expect((await selvedge(scene.server, ["gc", "status"])).stdout).toMatch(/finished +28 pieces, 216.0 KiB +3 pieces/);
});

test("copies, renames and deletes during a scan hide no piece from it, in any version", async () => {
  const bucket = await scene.bucket("moving");
  const { Bucket } = bucket;
  const [moved, copied] = [bytes(15 * SEGMENT, 2), bytes(15 * SEGMENT, 3)];
  await bucket.put("z-moved", moved);
  await bucket.put("z-copied", copied);
  await scene.inside.inject({ rules: [{ match: "CATALOG.scan.live", skip: 2, fault: "hold" }] });
  await scene.begin();
  await holding();
  const headers = { "x-amz-rename-source": "/moving/z-moved" };
  const rename = { method: "PUT", bucket: Bucket, key: "a-moved", query: { renameObject: "" }, headers } as const;
  await new Client(scene.server.credentials).s3(rename);
  await scene.s3.send(new CopyObjectCommand({ Bucket, Key: "a-copied", CopySource: "moving/z-copied" }));
  await scene.s3.send(new DeleteObjectCommand({ Bucket, Key: "z-copied" }));
  await scene.s3.send(new PutBucketVersioningCommand({ Bucket, VersioningConfiguration: { Status: "Enabled" } }));
  await scene.s3.send(new DeleteObjectCommand({ Bucket, Key: "a-copied" }));
  await scene.inside.inject();

  expect(await scene.ended()).toMatchObject({ trashed: 0, restored: 0, problems: [] });
  expect(await bucket.get("a-moved")).toEqual(moved);
  expect(await bucket.get("a-copied", "null")).toEqual(copied);
});

test("an open upload keeps its parts, and may be completed between the scan and the sweep", async () => {
  const bucket = await scene.bucket("uploading");
  const older = await bucket.orphan();
  const object = { Bucket: "uploading", Key: "big" };
  const { UploadId } = await scene.s3.send(new CreateMultipartUploadCommand(object));
  const Body = bytes(3 * SEGMENT);
  const { ETag } = await scene.s3.send(new UploadPartCommand({ ...object, UploadId, PartNumber: 1, Body }));
  expect(await scene.collect()).toMatchObject({ trashed: 1 });

  await scene.inside.inject({ rules: [{ match: "FILTERS.get", fault: "hold" }] });
  await scene.begin();
  await holding();
  const MultipartUpload = { Parts: [{ PartNumber: 1, ETag }] };
  await scene.s3.send(new CompleteMultipartUploadCommand({ ...object, UploadId, MultipartUpload }));
  await scene.inside.inject();
  expect(await scene.ended()).toMatchObject({ trashed: 0, restored: 0 });
  expect(await bucket.get("big")).toEqual(Body);
  expect(await bucket.pieces()).not.toContain(older);
});

test("a commit is refused when a collection has taken its piece", async () => {
  const bucket = await scene.bucket("slow");
  await scene.inside.inject({ rules: [{ match: "CATALOG.writes.put$", fault: "hold" }] });
  const put = bucket.put("late", bytes(SEGMENT)).catch((error) => error);
  await holding();
  expect(await scene.collect()).toMatchObject({ trashed: 1 });
  await eventually(async () => expect(await bucket.query("SELECT * FROM trash")).toEqual([]));
  await scene.inside.inject();
  expect(await put).toMatchObject({ name: "ServiceUnavailable", message: expect.stringContaining("send it again") });
  await expect(bucket.get("late")).rejects.toMatchObject({ name: "NoSuchKey" });
});

test("a piece in the trash that an object has is restored, and reported once", async () => {
  const bucket = await scene.bucket("mistaken");
  const body = bytes(SEGMENT);
  await bucket.put("precious", body);
  await bucket.query("INSERT INTO trash SELECT piece, size, 0 FROM segments");
  await bucket.put("passing", body);
  await bucket.put("passing", bytes(1));
  await eventually(async () => expect(await bucket.query("SELECT * FROM trash")).toEqual([]));
  expect(await bucket.get("precious")).toEqual(body);

  const { code, stdout } = await selvedge(scene.server, ["gc", "run"]);
  expect(stdout).toContain("s3://mistaken: Pieces in its trash were in use, and were restored: 1.");
  expect(code).toBe(1);
  expect(await scene.collect()).toMatchObject({ restored: 0, problems: [] });
});

test("a deleted bucket loses its pieces, and then its Catalog and its row", async () => {
  const bucket = await scene.bucket("doomed");
  await bucket.orphan();
  await scene.s3.send(new DeleteBucketCommand({ Bucket: "doomed" }));
  const heir = await scene.bucket("doomed");
  await heir.put("new", bytes(SEGMENT));
  expect(await scene.collect()).toMatchObject({ trashed: 1 });
  await eventually(async () => expect(await bucket.pieces()).toEqual([]));
  await scene.collect();
  expect(await scene.inside.query("REGISTRY", "registry", "SELECT * FROM buckets WHERE id = ?", bucket.id)).toEqual([]);
  expect(await bucket.query("SELECT name FROM sqlite_master WHERE name = 'objects'")).toEqual([]);
  expect(await heir.get("new")).toEqual(bytes(SEGMENT));
});

test("a generation is zips of at most 40 filters, and LATEST is written last", async () => {
  await Promise.all(Array.from({ length: 40 }, (_, index) => scene.bucket(`many-${index}`)));
  const filters = await scene.r2("FILTERS");
  const latest = async () => (await filters.get("LATEST"))?.text();
  const before = await latest();
  await scene.inside.inject({ rules: [{ match: "FILTERS.put", when: "after", skip: 1, fault: "hold" }] });
  await scene.begin();
  await holding();
  expect(await latest()).toBe(before);
  expect((await scene.begin()).status).toBe(409);
  await scene.inside.inject();

  const run = await scene.ended();
  expect(await latest()).toBe(run.startedAt);
  const zips = await scene.keysIn("FILTERS", run.startedAt);
  expect(zips).toEqual([0, 1].map((zip) => `${run.startedAt}/bloomfilters-${zip}.zip`));
  const entries = await Promise.all(zips.map(async (key) => unzipSync(await (await filters.get(key)).bytes())));
  expect(entries.map((zip) => Object.keys(zip).length)).toEqual([40, run.buckets - 40]);
});

test("only the admin token runs a collection", async () => {
  const headers = { authorization: `Bearer ${scene.server.credentials.accessGrant}` };
  expect((await fetch(`${scene.server.endpoint}/v1/gc`, { headers })).status).toBe(401);
  expect((await fetch(`${scene.server.endpoint}/v1/gc/runs`, { method: "POST", headers })).status).toBe(401);
});
