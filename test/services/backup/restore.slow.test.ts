import { readdirSync } from "node:fs";
import { join } from "node:path";
import { CreateBucketCommand, ListObjectsV2Command } from "@aws-sdk/client-s3";
import { expect, test } from "vitest";
import { bytes, eventually, selvedge, tempDir } from "../../support/index.ts";
import { startScene as startGcScene } from "../gc/scene.ts";
import { holderOf, recordsIn, startScene } from "../logs/scene.ts";

const vars = { SEALING_KEY: "the-sealing-key-of-both-deployments", AUTH_TTL_SECONDS: 0 };

async function backup({ server }, ...args: string[]) {
  const result = await selvedge(server, ["backup", ...args, "--json"]);
  expect(result.code, result.stderr).toBe(0);
  return result.json();
}

test("a whole restore takes each name back from a newer bucket, also in an isolate that has served that one", async () => {
  const scene = await startScene(vars);
  const { client } = scene;
  const folder = tempDir();
  const reused = await scene.bucket({ old: "kept" }, false);
  await backup(scene, "create", folder);
  await client.deleteObject(reused, "old");
  await client.deleteBucket(reused);
  await client.createBucket(reused);
  await client.upload(reused, "new", "undone");
  const newer = await scene.bucket({ new: "undone" }, false);

  await backup(scene, "restore", folder, "--replace");
  expect((await scene.objects(reused)).map(({ key }) => key)).toEqual(["old"]);
  await expect(client.upload(newer, "lost", "if it were taken")).rejects.toMatchObject({ code: "NoSuchBucket" });
  await scene.stop();
});

test("a new deployment goes on delivering logs, beside the files of the old one, and applies retention", async () => {
  const old = await startScene(vars);
  const folder = tempDir();
  const target = await old.bucket({}, false);
  const bucket = await old.bucket({}, { target: { bucket: target, prefix: "in/" } });
  const idle = await old.bucket();
  await old.ok("DELETE", `/v1/buckets/${idle}/logging`);
  await old.get(`/${bucket}/before`);
  await eventually(async () => (await old.objects(target)).length === 1);
  const { cursor } = await old.ok("GET", `/v1/buckets/${bucket}/logs`);
  await backup(old, "create", folder);
  await old.stop();

  const heir = await startScene(vars);
  const logs = await heir.server.miniflare.getR2Bucket("LOGS");
  await logs.put(`${old.tenant(idle)}/date=2001-01-01/hour=00/file.jsonl.gz`, "copied over");
  const { stderr } = await selvedge(heir.server, ["backup", "restore", folder]);
  expect(stderr).toContain("its keys no longer work. Use your old keys");
  const owner = holderOf({ ...old.credentials, endpoint: heir.server.endpoint });
  expect((await owner.status(bucket)).target).toMatchObject({ bucket: target, prefix: "in/", format: "jsonl" });
  await heir.get(`/${bucket}/after`);
  await eventually(async () => {
    const records = (await owner.objects(target)).flatMap((file) => recordsIn(file.bytes));
    expect(records.map(({ key }) => key).sort()).toEqual(["after", "before"]);
  });
  expect((await owner.ok("GET", `/v1/buckets/${bucket}/logs?cursor=${cursor}`)).records).toMatchObject([
    { key: "after", sequence: 1 },
  ]);
  await heir.server.runCron();
  expect((await logs.list({ prefix: old.tenant(idle) })).objects).toEqual([]);
  await heir.stop();
});

test("logs that began after the snapshot can still be read after a whole restore", async () => {
  const scene = await startScene(vars);
  const folder = tempDir();
  const bucket = await scene.bucket({}, false);
  await backup(scene, "create", folder);
  await scene.configure(bucket);
  await scene.get(`/${bucket}/billed`);
  await scene.logged(bucket, 1);

  await backup(scene, "restore", folder, "--replace");
  expect(await scene.records(bucket)).toMatchObject([{ key: "billed" }]);
  expect((await scene.status(bucket)).enabled).toBe(false);
  await scene.stop();
});

test("a bucket that is deleted while the backup runs does not come back as a name without a Catalog", async () => {
  const scene = await startGcScene({ vars });
  const folder = tempDir();
  await scene.bucket("fleeting");
  await scene.inside.inject({ rules: [{ match: "CATALOG.export.begin", fault: "hold" }] });
  const creating = backup(scene, "create", folder);
  await eventually(async () => (await scene.inside.state()).held > 0);
  await holderOf(scene.server.credentials).client.deleteBucket("fleeting");
  await scene.inside.inject();
  await creating;
  await scene.server.stop();

  const heir = await startGcScene({ vars });
  await backup(heir, "restore", folder);
  expect(await heir.collect()).toMatchObject({ bucketsErased: 1, problems: [] });
  await heir.server.stop();
});

test("snapshots without pieces never push out the last one that has them", async () => {
  const scene = await startGcScene({ vars });
  const folder = tempDir();
  const bucket = await scene.bucket("photos");
  await bucket.put("cat", bytes(5000, 1));
  const { snapshot: whole } = await backup(scene, "create", folder);
  await bucket.put("cat", bytes(5000, 2));
  const { snapshot: bare } = await backup(scene, "create", folder, "--no-pieces");
  expect((await backup(scene, "create", folder, "--no-pieces", "--keep", "1")).pruned).toEqual([bare]);
  expect(await backup(scene, "verify", folder, "--snapshot", whole)).toMatchObject({ pieces: 1, damaged: [] });
  await backup(scene, "create", folder, "--keep", "1");
  expect(readdirSync(join(folder, "snapshots"))).toHaveLength(1);
  await scene.server.stop();
});

test("a bucket whose Catalog is lost says so, keeps its name, and can be restored", async () => {
  const scene = await startScene(vars);
  const folder = tempDir();
  const bucket = await scene.bucket({ file: "kept" }, false);
  await backup(scene, "create", folder);
  await scene.probe.query("CATALOG", await scene.probe.bucketId(bucket), "DELETE FROM bucket; DELETE FROM objects");
  await scene.server.restart();

  await expect(scene.s3.send(new ListObjectsV2Command({ Bucket: bucket }))).rejects.toMatchObject({ name: "DataLost" });
  await expect(scene.s3.send(new CreateBucketCommand({ Bucket: bucket }))).rejects.toMatchObject({ name: "DataLost" });
  await backup(scene, "restore", folder, "--bucket", bucket, "--replace");
  expect((await scene.objects(bucket)).map(({ key }) => key)).toEqual(["file"]);
  await scene.stop();
});
