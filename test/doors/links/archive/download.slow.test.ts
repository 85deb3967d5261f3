import { gunzipSync } from "node:zlib";
import { CopyObjectCommand, DeleteObjectCommand } from "@aws-sdk/client-s3";
import { unzipSync } from "fflate";
import { beforeAll, expect, test } from "vitest";
import { bytes, startServer, type TestServer } from "../../../support/index.ts";
import { type Shelf, shelfOn } from "../shelf.ts";

const MIB = 1024 * 1024;

let server: TestServer;
let shelf: Shelf;
beforeAll(async () => {
  server = await startServer({ quiet: true });
  shelf = await shelfOn(server, "shelf");
  await shelf.put({ seed: bytes(64 * MIB) });
});

const copySeed = (Key: string) =>
  shelf.s3.send(new CopyObjectCommand({ Bucket: "shelf", Key, CopySource: "shelf/seed" }));

/** Starts a download whose first file is more than the sockets hold, changes the last file, and reads on. */
async function downloadAround(kind: string, change: (key: string) => Promise<unknown>, access?: string) {
  await Promise.all([copySeed("busy/first"), shelf.put({ "busy/last": "before" })]);
  const reply = await fetch(shelf.url(`/raw/~/busy/?download-kind=${kind}`, access));
  await change("busy/last");
  return Buffer.from(await reply.arrayBuffer());
}

/** By its length, since printing the bytes of an archive that came whole would exhaust the test's memory. */
const expectBreak = (download: Promise<Buffer>) =>
  expect(download.then(({ length }) => length)).rejects.toThrow(/terminated/);

test.each(["zip", "tar.gz"])("a %s breaks off if a file is deleted before its turn", async (kind) => {
  const remove = (Key: string) => shelf.s3.send(new DeleteObjectCommand({ Bucket: "shelf", Key }));
  await expectBreak(downloadAround(kind, remove));
});

test.each(["id", "grant"])("an archive that is under way opens no more files once its %s is revoked", async (form) => {
  const share = await shelf.share();
  const revoke = () => shelf.revoke(share.id);
  await expectBreak(downloadAround("tar.gz", revoke, share[form]));
});

test("a file that grows before its turn breaks a zip off, and is new in a tar.gz", async () => {
  const grow = (key: string) => shelf.put({ [key]: "after, and longer" });
  await expectBreak(downloadAround("zip", grow));
  expect(gunzipSync(await downloadAround("tar.gz", grow)).includes("after, and longer")).toBe(true);
});

test("an archive holds more files than one listing or the Cache API's allowance", async () => {
  const names = Array.from({ length: 1050 }, (_, at) => String(10_000 + at));
  await shelf.put(Object.fromEntries(names.map((name) => [`many/${name}`, name])));
  const files = Object.entries(unzipSync((await shelf.get("/raw/~/many/?download-kind=zip")).body));
  expect(files.map(([name, body]) => [name, Buffer.from(body).toString()])).toEqual(names.map((name) => [name, name]));
});

test("a folder that is too large is refused before the first byte, with what to do", async () => {
  for (let at = 0; at < 321; at += 9)
    await Promise.all(Array.from({ length: 9 }, (_, n) => copySeed(`vast/${at + n}`)));
  const { status, text } = await shelf.get("/raw/~/vast/?download-kind=tar.gz");
  expect(status).toBe(400);
  expect(text).toMatch(/over 20 GiB.*subfolders/);
});

test.each(["zip", "tar.gz"])("a visitor who gives up on a %s leaves no error in the log", async (kind) => {
  await copySeed("dropped/first");
  const logged = server.log.length;
  const reader = (await fetch(shelf.url(`/raw/~/dropped/?download-kind=${kind}`))).body.getReader();
  await reader.read();
  await reader.cancel();
  expect((await shelf.get(`/raw/~/dropped/?download-kind=${kind}`)).body.length).toBeGreaterThan(64 * MIB);
  expect(server.log.slice(logged).filter((line) => /failure|cut short/.test(line))).toEqual([]);
});

test("text shrinks in a tar.gz", async () => {
  await shelf.put({ "text/prose.txt": "a line of prose\n".repeat(100_000) });
  const { body } = await shelf.get("/raw/~/text/?download-kind=tar.gz");
  expect(body.length).toBeLessThan(50_000);
  expect(gunzipSync(body).length).toBe(512 + 1_600_000 + 1024);
});
