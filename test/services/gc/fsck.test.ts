import { readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { DeleteObjectCommand, PutBucketVersioningCommand } from "@aws-sdk/client-s3";
import { beforeAll, expect, test } from "vitest";
import { Client } from "../../../src/client/index.ts";
import { bytes, eventually, rawRequest, selvedge } from "../../support/index.ts";
import { signedRequest } from "../../support/signing.ts";
import { type Scene, SEGMENT, startScene } from "./scene.ts";

let scene: Scene;
beforeAll(async () => {
  scene = await startScene();
});

async function fsck(location: string, ...flags: string[]) {
  const { code, stdout } = await selvedge(scene.server, ["fsck", location, "--json", ...flags]);
  const { damaged, ...totals } = JSON.parse(stdout);
  const faults = damaged.map(
    ({ key, segments }) => `${key}: ${segments.map((each) => `${each.fault}@${each.offset}`)}`,
  );
  return { code, faults, damaged, ...totals };
}

test("every version is checked once, across pages of objects and of segments", async () => {
  const bucket = await scene.bucket("sound");
  await bucket.put("big", bytes(210 * SEGMENT));
  await Promise.all(Array.from({ length: 205 }, (_, index) => bucket.put(`small/${index}`, bytes(index))));
  const VersioningConfiguration = { Status: "Enabled" } as const;
  await scene.s3.send(new PutBucketVersioningCommand({ Bucket: "sound", VersioningConfiguration }));
  await scene.s3.send(new DeleteObjectCommand({ Bucket: "sound", Key: "big" }));
  expect(await fsck("s3://sound", "--deep")).toMatchObject({ code: 0, objects: 206, pieces: 210, faults: [] });
  expect(await fsck("s3://sound/small/20")).toMatchObject({ objects: 6, pieces: 0 });

  const pieces = await bucket.piecesOf("big");
  await (await scene.r2()).delete([pieces[0], pieces[209]]);
  const { faults, damaged } = await fsck("s3://sound");
  expect(faults).toEqual([`big: missing@0,missing@${209 * SEGMENT}`]);
  expect(damaged[0]).toMatchObject({ versionId: "null", segments: [{ piece: pieces[0] }, { piece: pieces[209] }] });
});

test("each kind of damage is named, and only --deep finds bytes that rotted on the disk", async () => {
  const bucket = await scene.bucket("damaged");
  const r2 = await scene.r2();
  for (const key of ["gap", "replaced", "short", "whole"]) await bucket.put(key, bytes(2 * SEGMENT));
  await bucket.put("rotten", bytes(5555));
  await bucket.put("inline", bytes(3));
  await r2.put((await bucket.piecesOf("replaced"))[1], bytes(SEGMENT, 7));
  await r2.put((await bucket.piecesOf("short"))[0], bytes(10));
  await bucket.query("DELETE FROM segments WHERE piece = ?", (await bucket.piecesOf("gap"))[1].split("/")[2]);
  await bucket.query("UPDATE objects SET inline = x'000000' WHERE key = 'inline'");
  const state = join(scene.server.data, "state");
  const files = readdirSync(state, { recursive: true }).map((name) => join(state, name));
  const blob = files.find((path) => path.includes("blobs") && statSync(path).size === 5555);
  writeFileSync(blob, readFileSync(blob).fill(0, 100, 110));

  const shallow = ["gap: missing@8192", "inline: digest@0", "replaced: digest@8192", "short: size@0"];
  expect(await fsck("s3://damaged")).toMatchObject({ code: 6, faults: shallow });
  expect((await fsck("s3://damaged", "--deep")).faults).toEqual([...shallow, "rotten: digest@0"].sort());
  expect((await selvedge(scene.server, ["fsck", "s3://damaged"])).stdout).toMatch(
    /s3:\/\/damaged\/short +- +0 +wrong size/,
  );
});

test("an object that is deleted while it is checked is not called damaged", async () => {
  const bucket = await scene.bucket("changing");
  await bucket.put("going", bytes(SEGMENT));
  await scene.inside.inject({ rules: [{ match: "PIECES.get", fault: "hold" }] });
  const checking = fsck("s3://changing");
  await eventually(async () => (await scene.inside.state()).held > 0);
  await scene.s3.send(new DeleteObjectCommand({ Bucket: "changing", Key: "going" }));
  await eventually(async () => expect(await bucket.pieces()).toEqual([]));
  await scene.inside.inject();
  expect(await checking).toMatchObject({ code: 0, pieces: 1, faults: [] });
});

test("a missing piece fails a read, and never gives a short body that looks whole", async () => {
  const bucket = await scene.bucket("reading");
  const client = new Client(scene.server.credentials);
  // Over 256 KiB, since a smaller object is read whole before its reply begins.
  for (const [key, index] of Object.entries({ first: 0, middle: 17, last: 33 })) {
    await bucket.put(key, bytes(34 * SEGMENT), { ContentType: "text/plain" });
    await (await scene.r2()).delete((await bucket.piecesOf(key))[index]);
  }
  const get = (key: string) => signedRequest(scene.server.credentials, { path: `/reading/${key}` });
  expect(await get("first")).toMatchObject({ status: 500, code: "DataLost" });
  for (const key of ["middle", "last"]) {
    await expect(get(key)).rejects.toThrow();
    const { rawUrl } = await client.share("reading", key, { public: true });
    const whole = await fetch(rawUrl)
      .then(async (reply) => reply.ok && (await reply.bytes()).length)
      .catch(() => false);
    expect(whole).toBe(false);
    const copy = { method: "PUT", path: "/changing/copy", headers: { "x-amz-copy-source": `reading/${key}` } };
    expect((await signedRequest(scene.server.credentials, copy)).code).toBeDefined();
  }
});

test.each([false, true])("nor does a long body or a folder's archive look whole (logged: %s)", async (logged) => {
  const name = `long-${logged}`;
  const bucket = await scene.bucket(name);
  const client = new Client(scene.server.credentials);
  if (logged) await selvedge(scene.server, ["logging", "on", `s3://${name}`]);
  await bucket.put("in/holed", bytes(40 * SEGMENT));
  await bucket.put("sound/whole", bytes(20 * SEGMENT));
  await (await scene.r2()).delete((await bucket.piecesOf("in/holed"))[35]);
  await expect(signedRequest(scene.server.credentials, { path: `/${name}/in/holed` })).rejects.toThrow();
  const { accessKeyId } = await client.share(name, "", { public: true });
  for (const kind of ["zip", "tar.gz"]) {
    const archive = (folder: string) =>
      rawRequest(scene.server.endpoint, { path: `/raw/${accessKeyId}/${name}/${folder}/?download-kind=${kind}` });
    expect((await archive("sound")).body.length).toBeGreaterThan(20 * SEGMENT);
    await expect(archive("in"), kind).rejects.toThrow();
  }
});

test("a check needs a grant that reads and lists all that it would name", async () => {
  const { accessGrant } = await new Client(scene.server.credentials).share("sound", "small/");
  const check = async (body: object, grant = accessGrant) => {
    const init = { method: "POST", headers: { authorization: `Bearer ${grant}` }, body: JSON.stringify(body) };
    return fetch(`${scene.server.endpoint}/v1/buckets/sound/fsck`, init);
  };
  expect((await check({ prefix: "small/" })).status).toBe(200);
  expect((await check({})).status).toBe(403);
  expect((await check({}, (await scene.server.createProject("stranger")).accessGrant)).status).toBe(403);
  expect((await check({ prefix: "small/", cursor: "nonsense" })).status).toBe(400);
  const cursor = Buffer.from(JSON.stringify({ key: "", rank: 0, offset: 0 })).toString("base64url");
  expect(await (await check({ prefix: "small/", cursor })).json()).toMatchObject({ objects: 0, damage: [] });
});
