import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { Client } from "../../../src/client/index.ts";
import { holds, keysOf, MIB } from "../../client/network.ts";
import { bytes, eventually, selvedge, startServer, tempDir } from "../../support/index.ts";
import { CLI, cleanEnv } from "../../support/run.ts";
import { credentialsFileFor, filesIn, folderOf, objectsIn } from "../folder.ts";

let server;
let client;
const TREE = { "a b+é%.txt": "a", empty: "", "sub/deep/c.log": "c" };
const cli = (cwd, ...args) => selvedge(server, args, { cwd });

beforeAll(async () => {
  server = await startServer();
  client = new Client(server.credentials);
  for (const name of ["main", "other"]) await client.createBucket(name);
});

test("files keep their names in a folder, and take a whole key as it is typed", async () => {
  const cwd = folderOf(TREE);
  await cli(cwd, "cp", "empty", "sub/deep/c.log", "s3://main/one/");
  await cli(cwd, "cp", "a b+é%.txt", "sj://main/one/named", "--metadata", "a=1,b=x, y", "--cache-control", "no-store");
  expect(await objectsIn(client, "main", "one/")).toEqual({ empty: "", "c.log": "c", named: "a" });
  expect(await client.stat("main", "one/named")).toMatchObject({
    contentType: "text/plain",
    cacheControl: "no-store",
    metadata: { a: "1", b: "x, y" },
  });
  const out = tempDir();
  await cli(out, "cp", "s3://main/one/named", ".");
  await cli(out, "cp", "s3://main/one/named", "new/file");
  expect(filesIn(out)).toEqual({ named: "a", "new/file": "a" });
});

test("a pipe goes up in parts and comes down whole", async () => {
  const input = bytes(5 * MIB + 1);
  await selvedge(server, ["cp", "-", "s3://main/piped", "--part-size", "5MiB"], { input });
  expect((await client.stat("main", "piped")).etag).toMatch(/-2$/);
  expect((await cli(undefined, "cp", "s3://main/piped", "-")).output.equals(input)).toBe(true);
});

test("a folder goes up, across and down, through links and not round loops", async () => {
  const cwd = folderOf(TREE);
  symlinkSync("sub/deep", join(cwd, "linked"));
  symlinkSync("..", join(cwd, "sub/loop"));
  const up = await cli(cwd, "cp", "-r", ".", "s3://main/tree", "--json");
  expect([up.json().transferred.length, up.stderr]).toEqual([4, expect.stringContaining("sub/loop")]);
  await client.upload("main", "tree/marker/", "");
  await cli(cwd, "cp", "-r", "s3://main/tree", "s3://other/tree/", "--exclude", "*.log", "--include", "linked/*");
  const out = tempDir();
  expect((await cli(out, "cp", "-r", "s3://other/tree/", ".")).code).toBe(0);
  expect(filesIn(out)).toEqual({ "a b+é%.txt": "a", empty: "", "linked/c.log": "c" });
});

test("mv deletes each source that has arrived, and none through a link", async () => {
  const [cwd, outside, out] = [folderOf(TREE), folderOf({ precious: "p" }), tempDir()];
  symlinkSync(outside, join(cwd, "linked"));
  await cli(cwd, "mv", "-r", ".", "s3://main/moved/");
  await cli(cwd, "mv", "-r", "s3://main/moved", "s3://main/moved/inner");
  expect(await objectsIn(client, "main", "moved/inner/")).toEqual(TREE);
  await cli(out, "mv", "-r", "s3://main/moved/inner", ".");
  expect([filesIn(out), filesIn(outside), await objectsIn(client, "main", "moved/")]).toEqual([
    TREE,
    { precious: "p" },
    {},
  ]);
  expect(() => readFileSync(join(cwd, "empty"))).toThrow(/ENOENT/);
});

test("mv keeps a file whose upload was refused", async () => {
  const cwd = folderOf(TREE);
  const reader = credentialsFileFor(await client.share("main", ""));
  const { code, stdout } = await selvedge(reader, ["mv", "-r", ".", "s3://main/no/", "--json"], { cwd });
  expect([code, JSON.parse(stdout).failed.length, filesIn(cwd)]).toEqual([4, 3, TREE]);
});

test("mv refuses two sources that would become one", async () => {
  const files = { "p/x": "1", "q/x": "2" };
  const cwd = folderOf(files);
  expect(await cli(cwd, "mv", "p/x", "q/x", "s3://main/two/")).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('both become "x"'),
  });
  expect(filesIn(cwd)).toEqual(files);
});

test.each([["mv", "-r"], ["cp", "-r"], ["sync"]])(
  "%s refuses a folder that would land on itself",
  async (...command) => {
    const objects = { "a/a/x": "inner", "a/x": "outer" };
    for (const [name, text] of Object.entries(objects)) await client.upload("main", `self/${name}`, text);
    expect(await cli(undefined, ...command, "s3://main/self/a", "s3://main/self")).toMatchObject({
      code: 2,
      stderr: expect.stringContaining("s3://main/self/a/a/x would overwrite s3://main/self/a/x"),
    });
    expect(await objectsIn(client, "main", "self/")).toEqual(objects);
  },
);

test("mv does not take a folder's marker for the folder", async () => {
  await client.upload("main", "marked/", "");
  expect(await cli(undefined, "mv", "s3://main/marked/", "s3://main/new/")).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("Add --recursive"),
  });
});

test("a copy goes on to its end when nobody reads its lines, and a download to a closed pipe ends quietly", async () => {
  const env = cleanEnv({ SELVEDGE_CREDENTIALS: server.credentialsFile });
  const cwd = folderOf(TREE);
  for (const args of [
    ["-r", ".", "s3://main/unread", "--parallel", "1"],
    ["s3://main/unread/sub/deep/c.log", "-"],
  ]) {
    const child = spawn(process.execPath, [CLI, "cp", ...args], { env, cwd });
    child.stdout.destroy();
    child.stderr.destroy();
    expect((await once(child, "exit"))[0]).toBe(0);
  }
  expect(await objectsIn(client, "main", "unread/")).toEqual(TREE);
});

test("Ctrl-C in mid-upload frees the parts and keeps the old object", async () => {
  await client.upload("main", "kept", "old");
  const env = cleanEnv({ SELVEDGE_CREDENTIALS: server.credentialsFile });
  const child = spawn(process.execPath, [CLI, "cp", "-", "s3://main/kept", "--part-size", "5MiB"], { env });
  child.stdin.on("error", () => {}).write(bytes(6 * MIB));
  await eventually(
    async () => (await (await client.listMultipartUploads("main").next()).value.listParts()).length === 1,
  );
  // Under npx, one press brings both.
  child.kill("SIGINT");
  child.kill("SIGTERM");
  expect((await once(child, "exit"))[0]).toBe(130);
  expect([await keysOf(client.listMultipartUploads("main")), await holds(client, "main", "kept", "old")]).toEqual([
    [],
    true,
  ]);
});

test.each([
  [["cp", "empty", "elsewhere"], 2, "both local"],
  [["cp", "empty", "s3:/main/a"], 2, "neither a path nor a location"],
  [["cp", "sub", "s3://main/"], 2, "Add --recursive"],
  [["cp", "empty", "empty", "s3://main/key"], 2, "ends with a slash"],
  [["cp", "empty", "s3://none/"], 3, 'The bucket "none" does not exist'],
  [["cp", "none", "s3://main/"], 3, "none does not exist"],
  [["cp", "-r", "s3://main/none", "."], 3, "There is nothing in"],
  [["mv", "-r", "s3://main/a", "s3://main/a/"], 2, "the same"],
])("%j exits with %i and says why", async (args, code, message) => {
  expect(await cli(folderOf(TREE), ...args)).toMatchObject({ code, stderr: expect.stringContaining(message) });
});
