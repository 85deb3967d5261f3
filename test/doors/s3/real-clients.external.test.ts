import { mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { request } from "node:http";
import { createServer } from "node:https";
import { dirname, join } from "node:path";
import { beforeAll, expect, onTestFinished, test } from "vitest";
import { digests } from "../../support/digests.ts";
import { awsEnv, bytes, run, tempDir } from "../../support/index.ts";
import { md5, useS3 } from "./fixture.ts";

const t = useS3();
const source = tempDir();
const FILES = {
  empty: 0,
  "small.txt": 100,
  "a b+c é.bin": 70_000,
  "deep/er/100%&more.bin": 5000,
  "large.bin": 20_000_000,
};

beforeAll(() => {
  for (const [name, size] of Object.entries(FILES)) {
    mkdirSync(dirname(join(source, name)), { recursive: true });
    writeFileSync(join(source, name), bytes(size, size));
  }
});

function client(program: string, env: object, ...first: string[]) {
  return async (...args: string[]) => {
    const { code, stdout, stderr } = await run(program, [...first, ...args], { env });
    expect(code, `${program} ${args.join(" ")}: ${stderr}`).toBe(0);
    expect(stderr).not.toMatch(/retry|warning|error/i);
    return stdout + stderr;
  };
}

test("the AWS CLI syncs a folder up and down, finds nothing more to do, copies, presigns and removes", async () => {
  const aws = client("aws", awsEnv(t.server.credentials), "s3");
  const [bucket, back] = [`s3://${t.Bucket}`, tempDir()];
  await aws("sync", source, `${bucket}/one`);
  expect(await aws("sync", source, `${bucket}/one`)).toBe("");
  await aws("mv", "--recursive", `${bucket}/one`, `${bucket}/two`);
  await aws("sync", `${bucket}/two`, back);
  expect(digests(back)).toEqual(digests(source));
  const presigned = await fetch((await aws("presign", `${bucket}/two/a b+c é.bin`)).trim());
  expect(md5(await presigned.bytes())).toBe(digests(source)["a b+c é.bin"]);
  await aws("rb", "--force", bucket);
  expect(await aws("ls")).not.toContain(`${t.Bucket}\n`);
});

test("after an empty file, the AWS CLI can read the reply to the next upload on its connection", async () => {
  const [folder, config] = [tempDir(), join(tempDir(), "config")];
  writeFileSync(config, "[default]\ns3 =\n  max_concurrent_requests = 1\n");
  // The CLI prepares five files at once, in a race, so it takes more than five to be sure that one follows the first.
  const texts = ["", ..."abcdefghijk"];
  for (const text of texts) writeFileSync(join(folder, `file-${text}`), text);
  const env = { ...awsEnv(t.server.credentials), AWS_CONFIG_FILE: config };
  const { stderr } = await run("aws", ["--debug", "s3", "cp", "--recursive", folder, `s3://${t.Bucket}/`], { env });
  const etags = [...stderr.matchAll(/Response headers: .*'ETag': '"(\w+)"'/gi)].map(([, etag]) => etag);
  expect(etags.toSorted()).toEqual(texts.map((text) => md5(text)).sort());
  expect(etags.at(-1)).not.toBe(md5(""));
});

test("over HTTPS, where it sends checksums as trailers, the AWS CLI stores the same bytes", async () => {
  const keys = tempDir();
  const [key, cert] = [join(keys, "key.pem"), join(keys, "cert.pem")];
  await run("openssl", [
    "req",
    "-x509",
    "-newkey",
    "rsa:2048",
    "-nodes",
    "-keyout",
    key,
    "-out",
    cert,
    "-subj",
    "/CN=test",
    "-addext",
    "subjectAltName=IP:127.0.0.1",
  ]);
  const forms = new Set();
  const proxy = createServer({ key: readFileSync(key), cert: readFileSync(cert) }, (incoming, outgoing) => {
    const { method, url: path, headers } = incoming;
    if (method === "PUT") forms.add(headers["x-amz-content-sha256"]);
    incoming.pipe(
      request(t.server.endpoint, { method, path, headers }, (reply) =>
        reply.pipe(outgoing.writeHead(reply.statusCode, reply.headers)),
      ),
    );
  });
  await new Promise((resolve) => proxy.listen(0, "127.0.0.1", resolve));
  onTestFinished(() => proxy.close().closeAllConnections());
  const endpoint = `https://127.0.0.1:${proxy.address().port}`;
  const aws = client("aws", { ...awsEnv({ ...t.server.credentials, endpoint }), AWS_CA_BUNDLE: cert }, "s3");
  const back = tempDir();
  await aws("sync", source, `s3://${t.Bucket}`, "--content-encoding", "gzip");
  await aws("sync", `s3://${t.Bucket}`, back);
  expect(digests(back)).toEqual(digests(source));
  expect(forms).toContain("STREAMING-UNSIGNED-PAYLOAD-TRAILER");
  expect((await t.head("small.txt")).ContentEncoding).toBe("gzip");
});

test.each(["endpoint", "edgeEndpoint"])("rclone syncs, checks, moves and purges through the %s", async (way) => {
  const { accessKeyId, secretAccessKey } = t.server.credentials;
  const settings = {
    TYPE: "s3",
    PROVIDER: "Other",
    ENDPOINT: t.server[way],
    ACCESS_KEY_ID: accessKeyId,
    SECRET_ACCESS_KEY: secretAccessKey,
  };
  const env = Object.fromEntries(
    Object.entries(settings).map(([name, value]) => [`RCLONE_CONFIG_EDGE_${name}`, value]),
  );
  const rclone = client("rclone", env);
  const [bucket, back] = [`edge:${t.Bucket}`, tempDir()];
  await rclone("sync", source, `${bucket}/one`);
  expect(await rclone("check", source, `${bucket}/one`)).toContain("5 matching files");
  await rclone("copy", source, `${bucket}/parts`, "--s3-upload-cutoff", "5M");
  expect(await rclone("check", "--download", source, `${bucket}/parts`)).toContain("0 differences");
  await rclone("move", `${bucket}/one`, `${bucket}/two`);
  await rclone("sync", `${bucket}/two`, back);
  expect(digests(back)).toEqual(digests(source));
  await rclone("purge", bucket);
});

test("restic backs up, checks every byte, prunes and restores", async () => {
  const env = {
    ...awsEnv(t.server.credentials),
    RESTIC_REPOSITORY: `s3:${t.server.endpoint}/made-by-restic`,
    RESTIC_PASSWORD: "test",
  };
  const restic = client("restic", env);
  const back = tempDir();
  await restic("init");
  writeFileSync(join(source, "passing"), bytes(1_000_000, 7));
  await restic("backup", source);
  rmSync(join(source, "passing"));
  await restic("backup", source);
  await restic("forget", "--keep-last", "1", "--prune");
  expect(await restic("check", "--read-data")).toContain("no errors were found");
  await restic("restore", "latest", "--target", back);
  expect(digests(join(back, source))).toEqual(digests(source));
});

test.each([[[]], [["--signature-v2"]]])(
  "s3cmd %j syncs without a warning, copies, shares and removes",
  async (flags) => {
    const { endpoint, accessKeyId, secretAccessKey } = t.server.credentials;
    const { host } = new URL(endpoint);
    const settings = [
      `--host=${host}`,
      `--host-bucket=${host}`,
      "--no-ssl",
      `--access_key=${accessKeyId}`,
      `--secret_key=${secretAccessKey}`,
    ];
    const s3cmd = client("s3cmd", {}, ...settings, ...flags);
    const [bucket, back] = [`s3://${t.Bucket}`, tempDir()];
    await s3cmd("sync", `${source}/`, `${bucket}/one/`);
    await s3cmd("cp", `${bucket}/one/small.txt`, `${bucket}/copy.txt`);
    await s3cmd("sync", `${bucket}/one/`, `${back}/`);
    expect(digests(back)).toEqual(digests(source));
    expect(await s3cmd("info", `${bucket}/copy.txt`)).toContain(digests(source)["small.txt"]);
    expect((await fetch((await s3cmd("signurl", `${bucket}/copy.txt`, "+600")).trim())).status).toBe(200);
    await s3cmd("setacl", "--acl-public", `${bucket}/copy.txt`);
    await s3cmd("modify", "--add-header=Cache-Control:no-cache", `${bucket}/copy.txt`);
    expect(await t.anonymous("/copy.txt")).toMatchObject({ status: 200, headers: { "cache-control": "no-cache" } });
    await s3cmd("del", "--recursive", "--force", bucket);
    await s3cmd("rb", bucket);
  },
);
