import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { bytes, run, tempDir } from "../../support/index.ts";
import { md5, outcome, useS3 } from "./fixture.ts";

const t = useS3();

test("Ansible sets up a bucket and uploads with its defaults, finds nothing to change, and removes both", async () => {
  const { endpoint, accessKeyId, secretAccessKey } = t.server.credentials;
  const [cwd, name, file] = [tempDir(), "by-ansible", bytes(9_000_000)];
  writeFileSync(join(cwd, "file"), file);
  const connection = {
    endpoint_url: endpoint,
    region: "us-east-1",
    access_key: accessKeyId,
    secret_key: secretAccessKey,
  };
  const bucket = (options) => ({ "amazon.aws.s3_bucket": { ...connection, name, ...options } });
  const object = (options) => ({
    "amazon.aws.s3_object": { ...connection, bucket: name, object: "a/file", ...options },
  });
  async function play(...tasks) {
    const vars = { ansible_python_interpreter: "/usr/bin/python3" };
    writeFileSync(join(cwd, "play.json"), JSON.stringify([{ hosts: "all", gather_facts: false, vars, tasks }]));
    const { code, stdout, stderr } = await run("ansible-playbook", ["-i", "localhost,", "-c", "local", "play.json"], {
      cwd,
    });
    expect(code, stdout + stderr).toBe(0);
    return stdout;
  }
  const setUp = [
    bucket({ encryption: "AES256", tags: { team: "web" }, public_access: { block_public_policy: true } }),
    object({ mode: "put", src: "file", overwrite: "different" }),
  ];
  const output = await play(...setUp, ...setUp, object({ mode: "get", dest: join(cwd, "back") }));
  expect(output.match(/^(changed|ok):/gm)).toEqual(["changed:", "changed:", "ok:", "ok:", "changed:"]);
  expect(md5(readFileSync(join(cwd, "back")))).toBe(md5(file));
  expect((await t.s3.headObject({ Bucket: name, Key: "a/file" })).ServerSideEncryption).toBe("AES256");
  await play(bucket({ state: "absent", force: true }));
  expect(await outcome(t.s3.headBucket({ Bucket: name }))).toMatch(/^404/);
});

const BUN_SCRIPT = `
  const { s3 } = Bun;
  await s3.write("a b/é.txt", "written", { type: "text/plain", storageClass: "STANDARD_IA" });
  const writer = s3.file("large").writer();
  for (const letter of "abc") writer.write(letter.repeat(4_000_000));
  await writer.end();
  const put = await fetch(s3.presign("presigned", { method: "PUT", type: "text/plain" }), { method: "PUT", body: "put" });
  const seen = {
    put: put.status,
    presigned: await (await fetch(s3.presign("presigned"))).text(),
    range: await s3.file("large").slice(3_999_999, 4_000_001).text(),
    size: (await s3.stat("large")).size,
    text: await s3.file("a b/é.txt").text(),
  };
  await s3.delete("large");
  console.log(JSON.stringify({ ...seen, keys: (await s3.list()).contents.map(({ key }) => key) }));
`;

test("Bun writes, uploads in parts, presigns, reads, lists and deletes", async () => {
  const { endpoint, accessKeyId, secretAccessKey } = t.server.credentials;
  const env = {
    S3_ENDPOINT: endpoint,
    S3_BUCKET: t.Bucket,
    S3_ACCESS_KEY_ID: accessKeyId,
    S3_SECRET_ACCESS_KEY: secretAccessKey,
    DO_NOT_TRACK: "1",
  };
  expect((await run("bun", ["--no-install", "-e", BUN_SCRIPT], { env })).json()).toEqual({
    put: 200,
    presigned: "put",
    range: "ab",
    size: 12_000_000,
    text: "written",
    keys: ["a b/é.txt", "presigned"],
  });
  expect((await t.head("a b/é.txt")).StorageClass).toBe("STANDARD_IA");
});
