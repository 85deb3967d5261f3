import { get as httpGet } from "node:http";
import { PutObjectCommand } from "@aws-sdk/client-s3";
import { afterAll, beforeAll, expect, test } from "vitest";
import { Client } from "../../../src/client/index.ts";
import { type Scene, startScene } from "../../doors/sites/scene.ts";
import { keepAliveAgent } from "../../support/clients.ts";
import { bytes, eventually, rawRequest } from "../../support/index.ts";
import { startOrigin } from "../../support/origin.ts";

const SLICE = 4 * 1024 * 1024;
const PAGE = Buffer.from(bytes(20_000));
const FILM = Buffer.from(bytes(3 * SLICE + 123, 2));

let scene: Scene;
let origin;
beforeAll(async () => {
  [scene, origin] = await Promise.all([startScene(), startOrigin()]);
});
afterAll(() => scene.stop());

/** Without the origin's replies that a rule file is absent. */
const objectBytes = () => origin.requests.reduce((sum, { status, bytes }) => sum + (status === 404 ? 0 : bytes), 0);

/** A mounted bucket whose files were put straight at the origin, with a site and a link under keys of their own. */
async function mounted(bucket, files, settings = { ttlSeconds: 3600 }) {
  origin.reset();
  await origin.mount(scene.server, bucket, settings);
  const put = (name, Body) => origin.direct.send(new PutObjectCommand({ Bucket: bucket, Key: `www/${name}`, Body }));
  for (const [name, body] of Object.entries(files)) await put(name, body);
  const site = await scene.site({}, { bucket });
  const { accessKeyId } = await scene.client.share(bucket, "", { public: true });
  const linkPath = (name) => `/raw/${accessKeyId}/${bucket}/www/${name}`;
  const link = (name, headers = {}) => rawRequest(scene.server.endpoint, { path: linkPath(name), headers });
  origin.reset();
  return { site, link, linkPath, put };
}

test("1,000 reads of a warm object, by link and by site, do not reach the origin", async () => {
  const { site, linkPath } = await mounted("warm", { "page.bin": PAGE });
  expect((await site.get("/page.bin")).headers["cache-status"]).toBe("Selvedge; fwd=uri-miss; stored");
  expect(objectBytes()).toBe(PAGE.length);
  origin.reset();
  const agent = keepAliveAgent({ maxSockets: 8 });
  const read = (path, headers) =>
    new Promise((resolve, reject) => {
      const reading = httpGet(scene.server.endpoint + path, { agent, headers }, async (reply) =>
        resolve(PAGE.equals(Buffer.concat(await reply.toArray())) && reply.headers["cache-status"].includes("; hit;")),
      );
      reading.on("error", reject);
    });
  const reads = Array.from({ length: 1000 }, (_, n) =>
    n % 2 ? read("/page.bin", { host: site.name }) : read(linkPath("page.bin"), {}),
  );
  expect((await Promise.all(reads)).filter(Boolean)).toHaveLength(1000);
  agent.destroy();
  expect(origin.requests).toEqual([]);
});

test("seeking in a film costs the origin those slices alone, and the whole of it each byte once", async () => {
  const { site, link } = await mounted("films", { "film.mp4": FILM });
  const seek = async (first, last) => {
    const { status, body } = await link("film.mp4", { range: `bytes=${first}-${last}` });
    expect([status, body.equals(FILM.subarray(first, last + 1))]).toEqual([206, true]);
  };
  const isCached = async (at) => (await link("film.mp4", { range: `bytes=${at}-${at}` })).headers["cache-status"];
  await seek(2 * SLICE + 10, 3 * SLICE - 1);
  await seek(2 * SLICE + 5, 2 * SLICE + 6);
  await seek(3 * SLICE - 2, 3 * SLICE + 122);
  expect(origin.requests.flatMap(({ method, headers }) => (method === "GET" ? [headers.range] : []))).toEqual([
    `bytes=${2 * SLICE}-${3 * SLICE - 1}`,
    `bytes=${3 * SLICE}-${3 * SLICE + 122}`,
  ]);
  for (let count = 0; count < 3; count++) {
    const { body, headers } = await site.get("/film.mp4");
    expect([body.equals(FILM), headers["content-length"]]).toEqual([true, String(FILM.length)]);
  }
  expect(await isCached(0)).toMatch(/; hit; ttl=\d+; detail=edge$/);
  expect(objectBytes()).toBe(FILM.length);
});

test("a player that drops its request leaves whole slices behind", async () => {
  const { link, linkPath } = await mounted("dropped", { "film.mp4": FILM });
  await new Promise((resolve) => {
    const reading = httpGet(scene.server.endpoint + linkPath("film.mp4"), (reply) => {
      reply.on("error", () => {}).once("data", () => resolve(reading.destroy()));
    });
  });
  expect((await link("film.mp4")).body.equals(FILM)).toBe(true);
  expect(origin.requests.filter(({ headers }) => headers.range?.startsWith("bytes=0-"))).toHaveLength(1);
});

test("revalidation fetches no bytes, and finds a change at the origin", async () => {
  const { link, put } = await mounted("changing", { "a.bin": PAGE }, { ttlSeconds: 0 });
  await link("a.bin");
  origin.reset();
  expect((await link("a.bin")).headers["cache-status"]).toBe("Selvedge; fwd=stale; fwd-status=304; detail=memory");
  expect(origin.requests.map(({ method }) => method)).toEqual(["HEAD"]);
  await put("a.bin", "changed");
  expect((await link("a.bin")).text).toBe("changed");
});

test("a write through the S3 door shows at once", async () => {
  const { site } = await mounted("written", { "index.html": "old" });
  expect((await site.get()).text).toBe("old");
  await scene.upload("written", { "www/index.html": "new" });
  expect((await site.get()).text).toBe("new");
  await scene.client.deleteObject("written", "www/index.html");
  expect((await site.get()).status).toBe(404);
});

test("another project that mounts the same bucket shares no cached bytes", async () => {
  await (await mounted("common", { "a.bin": PAGE })).link("a.bin");
  const credentials = await scene.server.createProject("other");
  await origin.mount({ credentials }, "theirs", { originBucket: "common" });
  const { rawUrl } = await new Client(credentials).share("theirs", "www/a.bin", { public: true });
  await (await fetch(rawUrl)).arrayBuffer();
  expect(objectBytes()).toBe(PAGE.length);
});

test("a site outlasts a failing origin if its mount allows it, also in a new isolate", async () => {
  const files = { "index.html": "home", _headers: "/*\n X-A: 1" };
  const [bridged, strict] = [
    await mounted("bridged", files, { ttlSeconds: 0, staleSeconds: 3600 }),
    await mounted("strict", files, { ttlSeconds: 0, staleSeconds: 0 }),
  ];
  for (const { site } of [bridged, strict]) await site.get();
  await eventually(async () => {
    origin.reset();
    await bridged.site.get();
    await scene.server.restart();
    origin.fail(500);
    const reply = await bridged.site.get("/", { headers: { "accept-encoding": "br" } });
    expect(reply).toMatchObject({ text: "home", headers: { "x-a": "1" } });
    expect(reply.headers["cache-status"]).toContain("detail=origin-failed");
  });
  expect((await strict.site.get()).status).toBe(502);
});

test("a request that is refused for its hops does not make other visitors get old answers", async () => {
  const { link, put } = await mounted("hopped", { "a.txt": "old" }, { ttlSeconds: 0, staleSeconds: 3600 });
  await link("a.txt");
  await put("a.txt", "new");
  await link("a.txt", { "x-selvedge-hops": "9" });
  expect((await link("a.txt")).text).toBe("new");
});

test("a name that the origin cannot have, or cannot put in XML, is absent", async () => {
  const { link, site } = await mounted("odd", { "404.html": "lost" });
  for (const name of ["a%5C..%5Cb", "%00", "%EF%BF%BF"]) {
    expect((await link(name)).status, name).toBe(404);
    expect(await site.get(`/${name}`), name).toMatchObject({ status: 404, text: "lost" });
  }
});

test("a site serves a file whose name leaves no room for a suffix after the mount's prefix", async () => {
  await origin.mount(scene.server, "longest", { prefix: "far/" });
  const name = "a".repeat(1024 - "far/www/".length);
  const site = await scene.site({ [name]: "here" }, { bucket: "longest" });
  expect((await site.get(`/${name}`, { headers: { "accept-encoding": "br" } })).text).toBe("here");
});
