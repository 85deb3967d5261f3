import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { Client } from "../../../src/client/index.ts";
import { bucketAt, refusal } from "../../store/contract/bucket.ts";
import { mountScene, s3Error } from "../../store/origin/scene.ts";
import { selvedge } from "../../support/index.ts";
import { listen, mountApi } from "../../support/origin.ts";

const it = mountScene();

async function attempt(changes, as = it.server) {
  const { accessKeyId, secretAccessKey } = it.origin.keys;
  await bucketAt(it.origin.keys, "far").s3.createBucket({});
  const body = { bucket: "tried", endpoint: it.origin.endpoint, originBucket: "far", accessKeyId, secretAccessKey };
  return mountApi(as, "POST", "", { ...body, ...changes });
}

test.each([
  [{ secretAccessKey: "wrong" }, "refused the mount's secret key"],
  [{ accessKeyId: "unknown" }, "does not know the mount's access key ID"],
  [{ originBucket: "absent" }, "does not have the mounted bucket"],
  [{ originBucket: "far/folder" }, "a bucket's name alone"],
  [{ endpoint: "localhost" }, "must be a whole URL"],
  [{ region: "eu west" }, "a name such as"],
  [{ prefix: "a/../b" }, '".." segment'],
  [{ virtualHost: true }, "path style"],
  [{ ttlSeconds: -1 }, "whole number of seconds"],
  [{ accessKeyId: undefined }, "is missing"],
  [{ bucket: "Upper" }, "lower-case"],
  [{ ttl: 1 }, "not a known field"],
])("a mount with %j is refused, and makes no bucket", async (changes, cause) => {
  expect(await attempt(changes)).toMatchObject({
    status: 400,
    body: { error: { message: expect.stringContaining(cause) } },
  });
  expect((await mountApi(it.server, "GET", "/tried")).status).toBe(404);
});

test("an endpoint that is down, or is no S3 service, is named as the cause", async () => {
  const page = await listen((_, reply) => reply.end("<html></html>"));
  expect((await attempt({ endpoint: page.endpoint })).body.error.message).toContain(
    "did not answer with an S3 listing",
  );
  it.origin.intercept = (_, reply) => reply.destroy();
  expect(await attempt({})).toMatchObject({ status: 502, body: { error: { code: "OriginError" } } });
});

test("the region is learnt from the origin, unless one was given", async () => {
  it.origin.intercept = ({ headers }, reply) =>
    !headers.authorization.includes("/eu-west-9/") &&
    s3Error(reply, 400, "AuthorizationHeaderMalformed", "<Region>eu-west-9</Region>");
  expect((await attempt({ region: "us-east-2" })).body.error.message).toContain("the bucket is in eu-west-9");
  expect((await attempt({ bucket: "regional" })).body.region).toBe("eu-west-9");
});

test("a name that is taken stays as it is", async () => {
  await bucketAt(it.server.credentials, "taken").s3.createBucket({});
  expect((await attempt({ bucket: "taken" })).status).toBe(409);
  expect((await mountApi(it.server, "DELETE", "/taken")).status).toBe(404);
  await bucketAt(it.server.credentials, "taken").s3.headBucket({});
});

test("only a grant that manages the bucket makes, sees, changes or removes its mount", async () => {
  const { name } = await it.mount();
  const client = new Client(it.server.credentials);
  const others = [
    await client.share(name, "", { allow: ["read", "write", "list", "delete"] }),
    await client.share(name, "folder/", { allow: ["manage"] }),
    await it.server.createProject("stranger"),
  ];
  for (const { accessGrant } of others) {
    const other = { credentials: { endpoint: it.server.endpoint, accessGrant } };
    for (const method of ["GET", "PATCH", "DELETE"])
      expect((await mountApi(other, method, `/${name}`)).status).toBe(403);
    expect((await mountApi(other, "GET")).body.mounts).toEqual([]);
    if (accessGrant !== others[2].accessGrant) expect((await attempt({ bucket: name }, other)).status).toBe(403);
  }
  expect(it.origin.requests).toEqual([]);
});

test("new keys are tried before they replace the old, and the place cannot change", async () => {
  const { name, here, there } = await it.mount({ ttlSeconds: 5 });
  const change = (body) => mountApi(it.server, "PATCH", `/${name}`, body);
  const { accessKeyId, secretAccessKey } = await new Client(it.origin.keys).share(there.name, "");
  for (const body of [
    { accessKeyId, secretAccessKey: "wrong" },
    { accessKeyId },
    { prefix: "a" },
    { originBucket: "far" },
  ]) {
    expect((await change(body)).status).toBe(400);
  }
  await here.put("a");
  expect((await change({ accessKeyId, secretAccessKey })).body.ttlSeconds).toBe(5);
  expect([(await here.get("a")).text, await refusal(here.put("b"))]).toEqual(["a", "403 AccessDenied"]);
  it.origin.fail();
  expect((await change({ staleSeconds: 60, ttlSeconds: null })).body).toEqual(
    expect.not.objectContaining({ ttlSeconds: 5 }),
  );
  expect((await mountApi(it.server, "GET", `/${name}`)).body.staleSeconds).toBe(60);
});

test("the command mounts, lists, changes and unmounts, and the origin keeps everything", async () => {
  const { accessKeyId, secretAccessKey } = it.origin.keys;
  const env = { ORIGIN_ACCESS_KEY_ID: accessKeyId, ORIGIN_SECRET_ACCESS_KEY: `${secretAccessKey}\r` };
  const cli = (line, options) => selvedge(it.server, line.split(" "), options);
  const [here, there] = [bucketAt(it.server.credentials, "media"), bucketAt(it.origin.keys, "far-media")];
  await there.s3.createBucket({});
  const mount = `mount media --endpoint ${it.origin.endpoint}/ --origin-bucket far-media --region auto --prefix www --ttl 30`;
  expect(await cli(mount)).toMatchObject({ code: 2, stderr: expect.stringContaining("ORIGIN_ACCESS_KEY_ID") });
  const made = (await cli(`${mount} --read-only --json`, { env })).json();
  expect(made).toMatchObject({
    endpoint: it.origin.endpoint,
    prefix: "www/",
    region: "auto",
    ttlSeconds: 30,
    readOnly: true,
  });
  expect(await refusal(here.put("a"))).toBe("403 AccessDenied");
  const changed = (await cli("remount media --read-write --stale 60 --ttl default --json")).json();
  expect(changed).toEqual({ ...made, readOnly: false, staleSeconds: 60, ttlSeconds: undefined });
  expect((await cli("mounts --json")).json().mounts).toContainEqual(changed);
  await here.put("a");
  await here.upload("b", { 1: "b" });

  it.origin.reset();
  expect(await cli("unmount media")).toMatchObject({ code: 0, stderr: expect.stringContaining("1 unfinished upload") });
  expect([await refusal(here.get("a")), await there.keys(), it.origin.requests]).toEqual([
    "404 NoSuchBucket",
    ["www/a"],
    [],
  ]);
});

test("the origin's keys are in no reply, no log and no file", async () => {
  await it.mount();
  const files = readdirSync(it.server.data, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile());
  const stored = files.map(({ parentPath, name }) => readFileSync(join(parentPath, name), "latin1")).join();
  expect(stored).toContain("sealedKeys");
  const all = stored + it.server.log.join() + JSON.stringify(await mountApi(it.server, "GET"));
  expect([it.origin.keys.accessKeyId, it.origin.keys.secretAccessKey].filter((key) => all.includes(key))).toEqual([]);
});

test("without ALLOW_LOOPBACK, a loopback origin is neither mounted nor called", async () => {
  const { here } = await it.mount();
  await it.server.restart({ vars: { ALLOW_LOOPBACK: false } });
  expect((await attempt({})).body.error.message).toContain("only the local server takes loopback");
  expect([await refusal(here.get("a")), it.origin.requests]).toEqual(["503 Misconfigured", []]);
});
