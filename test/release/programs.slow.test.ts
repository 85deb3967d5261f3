// Programs that were written against a release: with its own CLI and library, and with this checkout's.
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { checkVariables } from "../../src/local/variables.ts";
import { startReceiver } from "../services/events/receiver.ts";
import { digests } from "../support/digests.ts";
import { bytes, eventually, rawRequest, run, spawnServer, tempDir } from "../support/index.ts";
import { buildRelease, CURRENT, commandLine, RELEASES } from "./builds.ts";
import { md5 } from "./project.ts";

const MIB = 1024 * 1024;
const LARGE = bytes(5 * MIB + 9);

/** Every export, with the methods of each class. */
function surfaceOf(module: object) {
  return Object.entries(module).flatMap(([name, value]) => {
    const names = [name];
    if (typeof value === "function") names.push(...Object.getOwnPropertyNames(value).map((own) => `${name}.${own}`));
    for (let at = value.prototype; at && at !== Object.prototype; at = Object.getPrototypeOf(at)) {
      names.push(...Object.getOwnPropertyNames(at).map((method) => `${name}#${method}`));
    }
    return names;
  });
}

async function commandsOf({ cli }) {
  return (await run(process.execPath, ["--import", join(import.meta.dirname, "print-commands.ts"), cli])).json();
}

describe.each(RELEASES)("since release %s", (commit) => {
  let release;
  let server;
  beforeAll(async () => {
    release = await buildRelease(commit);
    server = await spawnServer({ vars: { AUTH_TTL_SECONDS: 0, CONTENT_TTL_SECONDS: 0, LOG_FLUSH_SECONDS: 1 } });
  });

  test.each(["client", "queue"])("the library's %s has lost no export or method", async (entry) => {
    const released = surfaceOf(await import(release[entry]));
    const current = surfaceOf(await import(CURRENT[entry]));
    expect(released.length).toBeGreaterThan(10);
    expect(released.filter((name) => !current.includes(name))).toEqual([]);
  });

  test("the CLI has lost no command, flag or argument, and requires no new one", async () => {
    const [released, current] = await Promise.all([commandsOf(release), commandsOf(CURRENT)]);
    expect(released.length).toBeGreaterThan(50);
    for (const { path, accepts, needed } of released) {
      const now = current.find((command) => command.path === path);
      expect(now?.accepts, path).toEqual(expect.arrayContaining(accepts));
      expect(needed, path).toEqual(expect.arrayContaining(now.needed));
    }
  });

  test("every setting is still accepted", () => {
    const rows = [...readFileSync(release.settingsPage, "utf8").matchAll(/^\| `([A-Z_]+)` \| `(.+?)` \|/gm)];
    expect(rows.length).toBeGreaterThan(30);
    checkVariables(Object.fromEntries(rows.map(([, name, value]) => [name, value])));
  });

  describe.each([
    ["released", () => release],
    ["current", () => CURRENT],
  ])("on the current server, the %s", (name, build) => {
    test("library stores, reads, shares and queues", async () => {
      const { Client, Grant, signLink } = await import(build().client);
      const client = new Client(server.credentials);
      const bucket = `library-${name}`;
      await client.createBucket(bucket);
      expect(await client.getBucket(bucket)).toMatchObject({ name: bucket });
      await client.upload(bucket, "a/large", LARGE, { partSize: 5 * MIB, metadata: { note: "naïve" } });
      const download = await client.download(bucket, "a/large");
      expect([md5(await download.bytes()), download.verified]).toEqual([md5(LARGE), true]);
      expect(await (await client.openReader(bucket, "a/large")).readAt(5 * MIB - 2, 4)).toEqual(
        LARGE.slice(5 * MIB - 2, 5 * MIB + 2),
      );
      expect(await client.hasSameBytes(await client.stat(bucket, "a/large"), LARGE)).toBe(true);

      const writer = client.openWriter(bucket, "note");
      await writer.write("hello");
      await writer.commit();
      await client.copy({ bucket, key: "note" }, { bucket, key: "copy" });
      await client.move({ bucket, key: "copy" }, { bucket, key: "moved é" });
      await client.updateMetadata(bucket, "a/large", { contentType: "video/mp4" });
      expect(await client.stat(bucket, "a/large")).toMatchObject({
        contentType: "video/mp4",
        metadata: { note: "naïve" },
      });
      expect((await Array.fromAsync(client.listObjects(bucket))).map(({ key }) => key)).toEqual([
        "a/",
        "moved é",
        "note",
      ]);
      await expect(client.stat(bucket, "copy")).rejects.toMatchObject({ code: "NoSuchKey", kind: "notFound" });
      await expect(client.upload(bucket, "note", "x", { ifAbsent: true })).rejects.toMatchObject({ kind: "conflict" });

      const grant = Grant.parse(server.credentials.accessGrant).restrict({ allow: ["read"], paths: [{ bucket }] });
      const guest = new Client({ endpoint: server.endpoint, accessGrant: String(grant) });
      expect(await (await guest.download(bucket, "note")).text()).toBe("hello");
      await client.revoke(String(grant));
      await expect(guest.download(bucket, "note")).rejects.toMatchObject({ kind: "denied" });
      const { rawUrl, ...keys } = await client.share(bucket, "note");
      expect(await (await fetch(rawUrl, { headers: await signLink(rawUrl, keys) })).text()).toBe("hello");
      expect((await Array.fromAsync(client.listShares())).map((share) => share.fingerprint)).toContain(
        keys.fingerprint,
      );

      const path = join(tempDir(), "file");
      writeFileSync(path, "queued");
      const queue = await (await import(build().queue)).UploadQueue.open({ client, directory: tempDir() });
      await queue.add({ path, bucket, key: "queued" });
      await queue.drain();
      expect(await (await client.download(bucket, "queued")).text()).toBe("queued");
      await client.deleteBucket(bucket, { withObjects: true });
      await expect(client.getBucket(bucket)).rejects.toMatchObject({ kind: "notFound" });
    });

    test("CLI copies, shares and publishes", async () => {
      const folder = tempDir();
      const cli = commandLine(build(), server.credentialsFile, folder);
      const [bucket, host] = [`s3://files-${name}`, `${name}.example.test`];
      mkdirSync(join(folder, "site"));
      writeFileSync(join(folder, "site/index.html"), "<h1>Home</h1>");
      writeFileSync(join(folder, "site/large.bin"), LARGE);
      await cli(["mb", bucket]);
      expect(await cli(["sync", "site", `${bucket}/a`, "--part-size", "5MiB"])).toMatchObject({
        bytes: 13 + LARGE.length,
      });
      expect(await cli(["sync", "site", `${bucket}/a`])).toMatchObject({ transferred: [], unchanged: 2 });
      await cli(["mv", "-r", `${bucket}/a`, `${bucket}/b`]);
      await cli(["cp", "-r", `${bucket}/b`, "back"]);
      expect(digests(join(folder, "back"))).toEqual(digests(join(folder, "site")));
      expect(await cli(["stat", `${bucket}/b/large.bin`])).toMatchObject({ size: LARGE.length });
      expect(JSON.stringify(await cli(["ls", "-r", bucket]))).toContain("b/index.html");

      const { rawUrl, fingerprint } = await cli(["share", `${bucket}/b/index.html`, "--url"]);
      expect(await (await fetch(rawUrl)).text()).toBe("<h1>Home</h1>");
      expect(JSON.stringify(await cli(["shares"]))).toContain(fingerprint);
      await cli(["revoke", fingerprint]);
      expect((await fetch(rawUrl)).status).toBe(403);

      writeFileSync(server.zoneFile, (await cli(["publish", "site", `${bucket}/www`, "--dns", host])).zone);
      expect((await rawRequest(server.endpoint, { host })).text).toBe("<h1>Home</h1>");
      expect(await cli(["site", "check", host])).toMatchObject({ ok: true });
      expect(await cli(["rm", "-r", `${bucket}/b`])).toMatchObject({
        deleted: [`${bucket}/b/index.html`, `${bucket}/b/large.bin`],
      });
      await cli(["rb", "--force", bucket]);
    });

    test("CLI manages projects, mounts, events, logs, collection and backups", async () => {
      const folder = tempDir();
      const cli = commandLine(build(), server.credentialsFile, folder);
      const [bucket, mount] = [`managed-${name}`, `mount-${name}`];
      const location = `s3://${bucket}`;
      expect(await cli(["project", "create", name])).toMatchObject({ name, accessGrant: expect.any(String) });
      await cli(["mb", location]);

      const hook = await startReceiver();
      hook.secret = (await cli(["destination", "add", name, "--webhook", hook.url])).signingSecret;
      await cli(["events", "set", location, "--destination", name]);
      await cli(["logging", "on", location]);
      const { accessKeyId, secretAccessKey } = server.credentials;
      const keys = { ORIGIN_ACCESS_KEY_ID: accessKeyId, ORIGIN_SECRET_ACCESS_KEY: secretAccessKey };
      await cli(["mount", mount, "--endpoint", server.endpoint, "--origin-bucket", bucket], keys);
      writeFileSync(join(folder, "file"), bytes(9000));
      await cli(["cp", "file", `s3://${mount}/`]);
      expect(await cli(["remount", mount, "--read-only"])).toMatchObject({ readOnly: true });
      expect(await cli(["mounts"])).toMatchObject({ mounts: [{ bucket: mount }] });
      await cli(["unmount", mount]);

      expect(await hook.wait(1)).toMatchObject([{ s3: { object: { key: "file", size: 9000 } } }]);
      expect(await cli(["events", "show", location])).toMatchObject({ rules: [{ id: name }] });
      expect(await cli(["events", "failed", location])).toMatchObject({ events: [] });
      await eventually(async () =>
        expect(await cli(["logs", `${location}/file`])).toMatchObject({ operation: "PutObject" }),
      );
      expect(await cli(["usage", `${location}/file`])).toMatchObject({ rows: [{ requests: 1 }] });
      expect(await cli(["logging", "status", location])).toMatchObject({ enabled: true });

      expect(await cli(["gc", "run"])).toMatchObject({ state: "finished", problems: [] });
      await cli(["backup", "create", "backup"]);
      await cli(["rb", "--force", location]);
      await cli(["backup", "restore", "backup", "--bucket", bucket]);
      expect(await cli(["fsck", location, "--deep"])).toMatchObject({ objects: 1, damaged: [] });
    });
  });
});
