import { appendFileSync, rmSync, statfsSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { bytes, eventually, selvedge, spawnServer } from "../support/index.ts";
import { signedRequest } from "../support/signing.ts";
import { mountLoopDisk } from "./loop-disk.ts";

const MB = 1_000_000;

test("a full disk refuses uploads by name, serves reads and deletes, and gets its space back", async () => {
  const disk = mountLoopDisk(96);
  const server = await spawnServer({ data: join(disk.path, "data") });
  const send = (method, path, body?) => signedRequest(server.credentials, { method, path, body });
  const free = () => statfsSync(disk.path).bavail * 4096;
  const filler = join(disk.path, "filler");
  const fillTo = (left) => appendFileSync(filler, Buffer.alloc(free() - left));
  const fillWholly = () => expect(() => appendFileSync(filler, Buffer.alloc(free() + 9 * MB))).toThrow("ENOSPC");
  const refused = {
    status: 507,
    code: "InsufficientStorage",
    text: expect.stringContaining(`disk of the data folder ${server.data}`),
  };
  async function expectReads() {
    expect((await send("GET", "/full/kept")).body.equals(bytes(100_000))).toBe(true);
    expect((await send("GET", "/full?list-type=2")).text).toContain("<Key>kept</Key>");
  }
  await send("PUT", "/full");
  await send("PUT", "/full/kept", bytes(100_000));
  await send("PUT", "/full/large", bytes(20 * MB));

  fillTo(10 * MB);
  expect(await send("PUT", "/full/new", bytes(12 * MB))).toMatchObject(refused);
  expect((await send("PUT", "/full/small", bytes(5000))).status).toBe(200);

  fillTo(MB);
  expect(await send("PUT", "/full/new", bytes(3 * MB))).toMatchObject(refused);
  fillWholly();
  await expectReads();
  expect((await send("DELETE", "/full/large")).status).toBe(204);
  expect(await send("PUT", "/full/tiny", "x")).toMatchObject(refused);
  expect((await selvedge(server, ["mb", "s3://other"])).stderr).toContain("--var TRASH_SECONDS=0");

  await server.stop();
  fillWholly();
  await server.restart({ vars: { TRASH_SECONDS: 0 } });
  await expectReads();
  await send("DELETE", "/full/small");
  await eventually(async () => expect((await send("PUT", "/full/new", bytes(3 * MB))).status).toBe(200));
  expect((await send("GET", "/full/large")).status).toBe(404);
  rmSync(filler);
  expect((await selvedge(server, ["fsck", "s3://full", "--deep", "--json"])).json().damaged).toEqual([]);
  await server.stop();
});
