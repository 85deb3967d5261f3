import { existsSync, rmSync, symlinkSync, utimesSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { Client } from "../../../src/client/index.ts";
import { openDataFolder } from "../../../src/local/data-folder.ts";
import { MIB } from "../../client/network.ts";
import { bytes, selvedge, startServer } from "../../support/index.ts";
import { filesIn, folderOf, objectsIn } from "../folder.ts";

let server;
let client;
const sync = (cwd, ...args) => selvedge(server, ["sync", ...args, "--json"], { cwd });
const store = (prefix, files) =>
  Promise.all(Object.entries(files).map(([name, text]) => client.upload("main", prefix + name, text)));

async function changes(...args) {
  const { transferred, deleted, unchanged } = (await sync(...args)).json();
  return { sent: transferred.map(({ to }) => to).sort(), deleted, unchanged };
}

beforeAll(async () => {
  server = await startServer();
  client = new Client(server.credentials);
  await client.createBucket("main");
});

test("only the files whose bytes differ go up, whatever their times and part sizes", async () => {
  const large = bytes(5 * MIB + 1);
  await client.upload("main", "up/large", large, { partSize: 5 * MIB });
  await store("up/", { same: "same", edited: "old" });
  const cwd = folderOf({ large, same: "same", edited: "new", added: "" });
  utimesSync(join(cwd, "edited"), 0, 0);
  expect((await changes(cwd, ".", "s3://main/up", "--size-only", "--dry-run")).sent).toEqual(["s3://main/up/added"]);
  expect(await changes(cwd, ".", "s3://main/up")).toEqual({
    sent: ["s3://main/up/added", "s3://main/up/edited"],
    deleted: [],
    unchanged: 2,
  });
});

test("--delete spares what is excluded and what is beside the folder, and a dry run spares all", async () => {
  await store("del", { "/a": "a", "/stale": "s", "/keep.log": "k", "-beside": "b" });
  const args = [folderOf({ a: "a" }), ".", "s3://main/del", "--delete", "--exclude", "*.log"];
  expect((await changes(...args, "--dryrun")).deleted).toEqual(["s3://main/del/stale"]);
  expect((await changes(...args)).deleted).toEqual(["s3://main/del/stale"]);
  expect(await objectsIn(client, "main", "del")).toEqual({ "/a": "a", "/keep.log": "k", "-beside": "b" });
});

test("a folder comes down like its source, also where a file and a folder have changed places", async () => {
  const source = { "was-file/a": "a", "was-folder": "b", edited: "new" };
  await store("down/", { ...source, "marker/": "" });
  const outside = folderOf({ precious: "p" });
  const cwd = folderOf({ "was-file": "x", "was-folder/x": "x", edited: "old", "stale/deep/x": "x" });
  symlinkSync(outside, join(cwd, "link"));
  await changes(cwd, "s3://main/down", ".", "--delete");
  expect([filesIn(cwd), filesIn(outside), existsSync(join(cwd, "stale"))]).toEqual([source, { precious: "p" }, false]);
  expect(await changes(cwd, "s3://main/down", ".", "--delete")).toEqual({ sent: [], deleted: [], unchanged: 3 });
});

test("a folder that holds its own source does not delete it", async () => {
  await store("nest/", { "next/a": "new", a: "old", stale: "s" });
  await changes(undefined, "s3://main/nest/next", "s3://main/nest", "--delete");
  expect(await objectsIn(client, "main", "nest/")).toEqual({ a: "new", "next/a": "new" });
  expect((await changes(undefined, "s3://main/nest/next", "s3://main/nest")).unchanged).toBe(1);
});

test("a source that is missing or partly unreadable deletes nothing", async () => {
  await store("safe/", { a: "a", "linked/b": "b" });
  const cwd = folderOf({ "from/a": "a" });
  symlinkSync("unplugged-disk", join(cwd, "from/linked"));
  expect(await sync(cwd, "from", "s3://main/safe", "--delete")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("Nothing was deleted"),
  });
  expect((await sync(cwd, "form", "s3://main/safe", "--delete")).code).toBe(3);
  rmSync(join(cwd, "from/linked"));
  expect((await sync(cwd, "s3://main/saef", "from", "--delete")).code).toBe(3);
  expect([await objectsIn(client, "main", "safe/"), filesIn(cwd)]).toEqual([
    { a: "a", "linked/b": "b" },
    { "from/a": "a" },
  ]);
});

test("a folder that cannot be read stops --delete also when only some of its files are included", async () => {
  await store("some/", { "a.jpg": "a", "linked/b.jpg": "b" });
  const cwd = folderOf({ "a.jpg": "a" });
  symlinkSync("unplugged-disk", join(cwd, "linked"));
  const args = [cwd, ".", "s3://main/some", "--delete", "--exclude", "*", "--include", "*.jpg"];
  expect((await sync(...args)).code).toBe(1);
  expect((await sync(...args, "--exclude", "linked")).code).toBe(0);
  expect(await objectsIn(client, "main", "some/")).toEqual({ "a.jpg": "a", "linked/b.jpg": "b" });
});

test("--delete spares a folder that is excluded by its bare name", async () => {
  await store("bare/", { a: "a" });
  const cwd = folderOf({ ".git/HEAD": "h", stale: "s" });
  await sync(cwd, "s3://main/bare", ".", "--delete", "--exclude", ".git");
  expect(filesIn(cwd)).toEqual({ ".git/HEAD": "h", a: "a" });
});

test("a server's data folder is neither uploaded nor deleted with the folder around it", async () => {
  const cwd = folderOf({ a: "a" });
  (await openDataFolder(join(cwd, "store"))).release();
  const before = filesIn(cwd);
  expect((await sync(cwd, ".", "s3://main/around")).stderr).toContain("Skipping store");
  expect(await objectsIn(client, "main", "around/")).toEqual({ a: "a" });
  await sync(cwd, "s3://main/around", ".", "--delete");
  expect(filesIn(cwd)).toEqual(before);
  expect((await changes(cwd, "store", "s3://main/named")).sent).toContain("s3://main/named/secrets.json");
});
