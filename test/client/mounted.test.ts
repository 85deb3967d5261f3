import { beforeAll, expect, test } from "vitest";
import { Client } from "../../src/client/index.ts";
import { bytes, eventually, selvedge, startServer } from "../support/index.ts";
import { holds, keysOf, MIB } from "./network.ts";

let client;
let atOrigin;
const large = bytes(5 * MIB + 1);

beforeAll(async () => {
  const [origin, front] = await Promise.all([startServer(), startServer()]);
  [atOrigin, client] = [new Client(origin.credentials), new Client(front.credentials)];
  await atOrigin.createBucket("real");
  const { accessKeyId, secretAccessKey } = origin.credentials;
  const env = { ORIGIN_ACCESS_KEY_ID: accessKeyId, ORIGIN_SECRET_ACCESS_KEY: secretAccessKey };
  for (const name of ["mounted", "mounted-again"]) {
    const args = ["mount", name, "--endpoint", origin.endpoint, "--origin-bucket", "real", "--json"];
    (await selvedge(front, args, { env })).json();
  }
});

test("a multipart object on a mount is verified, whichever side stored it", async () => {
  await client.upload("mounted", "ours", large, { partSize: 5 * MIB });
  await atOrigin.upload("real", "theirs", large, { partSize: 5 * MIB });
  for (const key of ["ours", "theirs"]) {
    const download = await client.download("mounted", key);
    expect([download.verified, Buffer.from(await download.bytes()).equals(large)], key).toEqual([true, true]);
  }
});

test("metadata is updated and an object is moved on a mount", async () => {
  await client.upload("mounted", "from", "abc");
  await client.updateMetadata("mounted", "from", { metadata: { a: "é" } });
  await client.move({ bucket: "mounted", key: "from" }, { bucket: "mounted", key: "to" });
  expect([await holds(atOrigin, "real", "to", "abc"), (await atOrigin.stat("real", "to")).metadata]).toEqual([
    true,
    { a: "é" },
  ]);
  await expect(atOrigin.stat("real", "from")).rejects.toMatchObject({ code: "NoSuchKey" });
});

test("a move between two names of one object does not delete it", async () => {
  await client.upload("mounted", "only", "the only copy");
  const { lastModified } = await client.stat("mounted", "only");
  // Last-Modified counts whole seconds.
  await eventually(() => Date.now() > lastModified.getTime() + 1000);
  await expect(
    client.move({ bucket: "mounted", key: "only" }, { bucket: "mounted-again", key: "only" }),
  ).rejects.toMatchObject({ code: "ObjectChanged" });
  expect(await holds(atOrigin, "real", "only", "the only copy")).toBe(true);
});

test("deleting a mount with its objects deletes them at the origin", async () => {
  await client.upload("mounted", "last", "");
  await client.deleteBucket("mounted", { withObjects: true });
  expect(await keysOf(atOrigin.listObjects("real"))).toEqual([]);
});
