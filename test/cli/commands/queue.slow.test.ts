import { spawn } from "node:child_process";
import { once } from "node:events";
import { rmSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, beforeEach, expect, onTestFinished, test } from "vitest";
import { holds, MIB, never, partNumberOf, startNetwork } from "../../client/network.ts";
import { bytes, eventually, selvedge, startServer } from "../../support/index.ts";
import { CLI, cleanEnv } from "../../support/run.ts";
import { credentialsFileFor, folderOf, objectsIn } from "../folder.ts";

let network;
let client;
let user;
const queue = (...args) => selvedge(user, ["queue", ...args, "--json"]);

function startInBackground(...flags) {
  const env = cleanEnv({ SELVEDGE_CREDENTIALS: user.credentialsFile });
  const child = spawn(process.execPath, [CLI, "queue", "start", ...flags], { env, stdio: "ignore" });
  const exited = once(child, "exit");
  const end = (signal) => child.kill(signal) && exited;
  onTestFinished(() => end("SIGKILL"));
  return end;
}

beforeAll(async () => {
  network = await startNetwork(await startServer());
  client = network.client();
  await client.createBucket("main");
});
beforeEach(() => {
  network.reset();
  user = credentialsFileFor(network.credentials);
});

test("after a kill in mid-upload, the next start sends only the missing part", async () => {
  const large = bytes(10 * MIB + 1);
  await queue("add", join(folderOf({ film: large }), "film"), "s3://main/");
  network.fault = (request) => partNumberOf(request) === 2 && never();
  const end = startInBackground("--part-size", "5MiB");
  await eventually(
    async () => (await (await client.listMultipartUploads("main").next()).value.listParts()).length === 2,
  );
  expect(await queue("start")).toMatchObject({ code: 1, stderr: expect.stringContaining("QueueLocked") });
  await end("SIGKILL");
  await expect(client.stat("main", "film")).rejects.toMatchObject({ code: "NoSuchKey" });
  network.reset();
  expect((await queue("start", "--part-size", "5MiB")).json()).toMatchObject({ done: 1 });
  expect([network.partsSent(), await holds(client, "main", "film", large)]).toEqual([[2], true]);
});

test("jobs are cancelled, fail, are tried again and are cleared", async () => {
  const folder = folderOf({ a: "a", "sub/b": "b", c: "c" });
  const { jobs } = (await queue("add", "-r", folder, "s3://main/jobs")).json();
  await queue("cancel", jobs[0].id);
  rmSync(join(folder, "c"));
  expect(await queue("start")).toMatchObject({ code: 1, stderr: expect.stringContaining("1 job failed") });
  expect((await queue("list", "--state", "failed")).json().jobs).toMatchObject([
    { key: "jobs/c", error: { code: "ENOENT" } },
  ]);
  folderOf({ c: "back" }, folder);
  await queue("retry", "--all");
  expect((await queue("start")).json()).toEqual({ queued: 0, uploading: 0, done: 2, failed: 0, cancelled: 1 });
  expect(await objectsIn(client, "main", "jobs/")).toEqual({ c: "back", "sub/b": "b" });
  expect((await queue("clear")).json()).toEqual({ cleared: 3 });
});

test("--watch uploads what is added later, until Ctrl-C", async () => {
  const end = startInBackground("--watch");
  for (const [index, key] of ["first", "second"].entries()) {
    await queue("add", user.credentialsFile, `s3://main/${key}`);
    await eventually(async () => (await queue("count")).json().done === index + 1, { interval: 500 });
  }
  expect(await end("SIGINT")).toEqual([0, null]);
});
