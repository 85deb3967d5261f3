import { readdirSync, rmSync, statSync, truncateSync } from "node:fs";
import { join } from "node:path";
import { afterEach, beforeAll, expect, test } from "vitest";
import { Client } from "../../../src/client/index.ts";
import { bytes, selvedge, tempDir } from "../../support/index.ts";
import { type Scene, startScene } from "./scene.ts";

let scene: Scene;
let client: Client;

beforeAll(async () => {
  scene = await startScene({ vars: { SEGMENT_BYTES: 1024 * 1024, STORAGE_TIMEOUT_SECONDS: 10 } });
  client = new Client({ ...scene.server.credentials, retry: { attempts: 1 } });
  await (await scene.bucket("sound")).put("file", bytes(6000));
});
afterEach(() => scene.inside.inject());

async function damageIn(bucket: string, deep: boolean) {
  const pages = await Array.fromAsync(client.fsck(bucket, { deep }));
  return pages.flatMap(({ damage }) => damage.map(({ key, fault }) => `${key}: ${fault}`));
}

/** The file on the server's disk that holds the only piece of this size. */
function fileOfSize(size: number) {
  const state = join(scene.server.data, "state");
  const files = readdirSync(state, { recursive: true }).map((name) => join(state, name));
  const found = files.filter((path) => statSync(path, { throwIfNoEntry: false })?.size === size);
  expect(found).toHaveLength(1);
  return found[0];
}

test("pieces whose files were cut short or lost are named, left out of a backup, and mended by repair", async () => {
  const sizes = { emptied: 5001, halved: 700_001, lost: 5010, "one-short": 5020, whole: 5030 };
  const bucket = await scene.bucket("cut");
  for (const [key, size] of Object.entries(sizes)) await bucket.put(key, bytes(size));
  const backup = (...args: string[]) => selvedge(scene.server, ["backup", ...args, "--json"]);
  const [before, after] = [tempDir(), tempDir()];
  expect((await backup("create", before)).code).toBe(0);

  truncateSync(fileOfSize(sizes.emptied), 0);
  truncateSync(fileOfSize(sizes.halved), 350_000);
  truncateSync(fileOfSize(sizes["one-short"]), sizes["one-short"] - 1);
  rmSync(fileOfSize(sizes.lost));
  const damage = ["emptied: size", "halved: size", "lost: missing", "one-short: size"];
  expect([await damageIn("cut", false), await damageIn("cut", true)]).toEqual([damage, damage]);

  const partial = await backup("create", after);
  expect([partial.code, JSON.parse(partial.stdout)]).toMatchObject([6, { missing: { cut: 4 }, copied: { pieces: 2 } }]);
  expect(readdirSync(join(after, "pieces/p1", bucket.id))).toEqual([(await bucket.piecesOf("whole"))[0].split("/")[2]]);

  expect((await backup("repair", before, "--deep")).json()).toMatchObject({ uploaded: { pieces: 4 }, missing: {} });
  truncateSync(fileOfSize(sizes.halved), 1);
  // R2 takes one write a second to a key.
  await new Promise((resolve) => setTimeout(resolve, 1000));
  expect((await backup("repair", before)).json()).toMatchObject({ uploaded: { pieces: 1 }, missing: {} });
  expect(await damageIn("cut", true)).toEqual([]);
  for (const [key, size] of Object.entries(sizes)) expect(await bucket.get(key)).toEqual(bytes(size));
});

test("in the local server's store on disk too, a file that was cut short is named and mended", async () => {
  const { server, bucket: newBucket } = await startScene({ storage: "disk" });
  const bucket = await newBucket("on-disk");
  for (const key of ["emptied", "halved", "whole"]) await bucket.put(key, bytes(6000));
  const folder = tempDir();
  expect((await selvedge(server, ["backup", "create", folder])).code).toBe(0);
  const files = readdirSync(server.data, { recursive: true });
  for (const [key, size] of Object.entries({ emptied: 0, halved: 3000 })) {
    const [piece] = await bucket.piecesOf(key);
    const file = files.find((name) => name.replaceAll(/\W/g, "").includes(piece.slice(-32)));
    truncateSync(join(server.data, file), size);
  }
  const faults = async (deep: boolean) => {
    const [{ damage }] = await Array.fromAsync(new Client(server.credentials).fsck("on-disk", { deep }));
    return damage.map(({ key, fault }) => `${key}: ${fault}`);
  };
  for (const deep of [false, true]) expect(await faults(deep)).toEqual(["emptied: size", "halved: size"]);
  const partial = await selvedge(server, ["backup", "create", tempDir(), "--json"]);
  expect(JSON.parse(partial.stdout)).toMatchObject({ missing: { "on-disk": 2 }, copied: { pieces: 1 } });
  expect((await selvedge(server, ["backup", "repair", folder, "--json"])).json().uploaded.pieces).toBe(2);
  expect(await faults(true)).toEqual([]);
});

test.each([
  ["error", "missing"],
  ["break", "size"],
])("a piece whose every read has the fault %j is reported as %j, and a backup goes on", async (fault, reported) => {
  await scene.inside.inject({ rules: [{ match: "PIECES.get", fault }] });
  expect([await damageIn("sound", false), await damageIn("sound", true)].flat()).toEqual(
    Array(2).fill(`file: ${reported}`),
  );
  const { code, stdout, stderr } = await selvedge(scene.server, ["backup", "create", tempDir(), "--json"]);
  expect(code, stderr).toBe(6);
  expect(JSON.parse(stdout).missing.sound).toBe(1);
});

test.each(["error", "break"])("a read that has the fault %j twice and then works is no damage", async (fault) => {
  await scene.inside.inject({ rules: [{ match: "PIECES.get", fault, times: 2 }] });
  expect(await damageIn("sound", true)).toEqual([]);
});

test.each([
  ["down", { match: "PIECES", fault: "retryable" }, "ServiceUnavailable"],
  ["throttling", { match: "PIECES.get", fault: "throttled" }, "SlowDown"],
  ["silent", { match: "PIECES.get", fault: "stall" }, "ServiceUnavailable"],
])("while R2 is %s, a check fails and calls nothing damaged", async (_, rule, code) => {
  await scene.inside.inject({ rules: [rule] });
  await expect(damageIn("sound", true)).rejects.toMatchObject({ code });
});
