import { rmSync, statSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterEach, beforeAll, beforeEach, expect, test } from "vitest";
import { UploadQueue } from "../../../src/client/queue/index.ts";
import { bytes, eventually, startServer, tempDir } from "../../support/index.ts";
import { DROP, holds, keysOf, MIB, never, partNumberOf, startNetwork } from "../network.ts";

let network;
let client;
let directory;
let opened;
const partSize = 5 * MIB;
const large = bytes(2 * partSize + 7);

async function open(options = {}) {
  const queue = await UploadQueue.open({
    client,
    directory,
    partSize,
    retry: { baseDelayMs: 1, maxDelayMs: 20 },
    ...options,
  });
  opened.push(queue);
  return queue;
}

function add(queue, key, content, attributes = {}) {
  const path = join(tempDir(), "file");
  writeFileSync(path, content);
  return queue.add({ path, bucket: "main", key, ...attributes });
}

/** Runs a job until its first and last parts are stored, while the second hangs. */
async function halfSent(key) {
  const queue = await open();
  const job = await add(queue, key, large);
  network.fault = (request) => partNumberOf(request) === 2 && never();
  await queue.start();
  await eventually(async () => (await queue.get(job.id)).sentBytes === partSize + 7);
  network.reset();
  return { queue, job };
}

const openUploads = (prefix) => keysOf(client.listMultipartUploads("main", { prefix }));

beforeAll(async () => {
  network = await startNetwork(await startServer());
  client = network.client();
  await client.createBucket("main");
});
beforeEach(() => {
  network.reset();
  directory = tempDir();
  opened = [];
});
afterEach(() => Promise.all(opened.map((queue) => queue.stop())));

test("jobs are kept on disk, and go through their states with an event for each", async () => {
  const first = await open();
  const added = [await add(first, "a", "one", { metadata: { a: "b" } }), await add(first, "b", large)];
  const queue = await open();
  expect(await queue.list()).toEqual(added);
  expect(network.requests).toEqual([]);
  const states = [];
  queue.on("change", ({ key, state }) => key === "a" && states.push(state));
  expect(await queue.drain()).toEqual({ queued: 0, uploading: 0, done: 2, failed: 0, cancelled: 0 });
  expect(states).toEqual(["uploading", "done"]);
  const { etag, metadata } = await client.stat("main", "a");
  expect([await queue.get(added[0].id), metadata]).toMatchObject([{ state: "done", sentBytes: 3, etag }, { a: "b" }]);
  expect(await holds(client, "main", "b", large)).toBe(true);
  expect([await queue.clear(), await queue.list()]).toEqual([2, []]);
});

test("what cannot be uploaded is refused when it is added", async () => {
  const queue = await open();
  await expect(queue.add({ path: join(directory, "none"), bucket: "main", key: "a" })).rejects.toThrow(/ENOENT/);
  await expect(queue.add({ path: directory, bucket: "main", key: "a" })).rejects.toThrow(/not a regular file/);
  await expect(add(queue, "../a", "")).rejects.toMatchObject({ kind: "invalid" });
  await expect(queue.cancel("../progress/x")).rejects.toMatchObject({ code: "NoSuchJob" });
});

test("of two jobs for one key, the later one wins", async () => {
  const queue = await open();
  await add(queue, "order", large);
  await add(queue, "order", "later");
  await queue.drain();
  expect(await holds(client, "main", "order", "later")).toBe(true);
});

test("a stopped job goes on from its finished parts", async () => {
  const { queue, job } = await halfSent("stopped");
  await queue.stop();
  expect(await queue.get(job.id)).toMatchObject({ state: "queued", sentBytes: partSize + 7 });
  await (await open()).drain();
  expect([network.partsSent(), await holds(client, "main", "stopped", large)]).toEqual([[2], true]);
});

test("a job waits out a lost network, and says why", async () => {
  const { queue, job } = await halfSent("offline");
  await queue.stop();
  network.fault = () => DROP;
  const patient = await open({ retry: { attempts: 1000, baseDelayMs: 1, maxDelayMs: 20 } });
  patient.on("change", ({ error }) => error?.code === "NetworkError" && network.reset());
  await patient.drain();
  expect([network.partsSent(), (await queue.get(job.id)).error]).toEqual([[2], undefined]);
  expect(await holds(client, "main", "offline", large)).toBe(true);
});

test("a job fails when its tries run out, and a retry keeps its parts", async () => {
  const queue = await open({ retry: { attempts: 2, baseDelayMs: 1 } });
  const { id } = await add(queue, "spent", large);
  network.fault = ({ method, query }) => method === "POST" && query.has("uploadId") && { status: 503 };
  await queue.drain();
  expect(await queue.get(id)).toMatchObject({ state: "failed", error: { code: "ServiceUnavailable" } });
  network.reset();
  expect(await queue.retry(id)).toMatchObject({ state: "queued" });
  await queue.drain();
  expect([network.partsSent(), await holds(client, "main", "spent", large)]).toEqual([[], true]);
});

test("a file that changed between runs is sent again, though its size and time are the same", async () => {
  const { queue, job } = await halfSent("edited");
  await queue.stop();
  const { atime, mtime } = statSync(job.path);
  writeFileSync(job.path, bytes(large.length, 2));
  utimesSync(job.path, atime, mtime);
  await queue.drain();
  expect(await queue.get(job.id)).toMatchObject({ state: "done", restarts: 1 });
  expect([await openUploads("edited"), await holds(client, "main", "edited", bytes(large.length, 2))]).toEqual([
    [],
    true,
  ]);
});

test("a file that changes while it is read is never stored as a mix", async () => {
  const queue = await open();
  const job = await add(queue, "busy", large);
  network.fault = () => {
    writeFileSync(job.path, bytes(large.length, 2));
    network.fault = undefined;
  };
  await queue.drain();
  expect([(await queue.get(job.id)).restarts, await holds(client, "main", "busy", bytes(large.length, 2))]).toEqual([
    1,
    true,
  ]);
});

test("an upload that the server has expired starts again", async () => {
  const { queue } = await halfSent("expired");
  await queue.stop();
  for await (const upload of client.listMultipartUploads("main", { prefix: "expired" })) await upload.abort();
  await queue.drain();
  expect([network.partsSent(), await holds(client, "main", "expired", large)]).toEqual([[1, 2, 3], true]);
});

test("a job that can never work fails at once, and the next goes on", async () => {
  const queue = await open();
  rmSync((await add(queue, "gone", "")).path);
  await add(queue, "lost", "", { bucket: "no-such-bucket" });
  await add(queue, "fine", "");
  await queue.drain();
  expect((await queue.list()).map(({ state, error }) => error?.code ?? state)).toEqual([
    "ENOENT",
    "NoSuchBucket",
    "done",
  ]);
});

test.each(["the same", "another"])("a cancel through %s instance stops a job and frees its parts", async (which) => {
  const { queue, job } = await halfSent(which);
  expect(await (which === "another" ? await open() : queue).cancel(job.id)).toMatchObject({ state: "cancelled" });
  expect(await queue.drain()).toMatchObject({ cancelled: 1, done: 0 });
  expect([await openUploads(which), await keysOf(client.listObjects("main", { prefix: which }))]).toEqual([[], []]);
  await queue.retry(job.id);
  await queue.drain();
  expect(await holds(client, "main", which, large)).toBe(true);
});

test("one instance runs the queue, and uploads what another adds", async () => {
  const [running, other] = [await open(), await open()];
  await running.start();
  await expect(other.start()).rejects.toMatchObject({ code: "QueueLocked" });
  const { id } = await add(other, "later", "abc");
  await eventually(async () => (await other.get(id)).state === "done");
  await running.stop();
  await other.start();
});
