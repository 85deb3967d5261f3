import { readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { expect, test } from "vitest";
import { awsEnv, bytes, eventually, run, tempDir } from "../../support/index.ts";
import { linesOf, startScene } from "./scene.ts";

const KEYS = ["plain.bin", "with space.txt", 'quo"te].txt', "é/日本語", `${"語".repeat(340)}`, "line\nbreak"];
const AGENTS = ["curl/8", 'a "quoted" \\ agent', " ", "é".repeat(2000), '"'.repeat(600)];

test("GoAccess reads the log that the AWS CLI turned on, and rejects no line", async () => {
  const scene = await startScene();
  const bucket = await scene.bucket(Object.fromEntries(KEYS.map((key) => [key, bytes(70_000)])), false);
  const target = await scene.bucket({}, false);
  const link = await scene.publish(bucket);
  const cwd = tempDir();
  const aws = (...args: string[]) => run("aws", args, { env: awsEnv(scene.credentials), cwd });
  const status = JSON.stringify({ LoggingEnabled: { TargetBucket: target, TargetPrefix: "" } });
  expect((await aws("s3api", "put-bucket-logging", "--bucket", bucket, "--bucket-logging-status", status)).code).toBe(
    0,
  );

  const sizes = [];
  for (const [index, key] of [...KEYS, "missing"].entries()) {
    const path = encodeURIComponent(key);
    for (const agent of AGENTS) {
      const address = index % 2 ? "2001:db8::1" : "203.0.113.9";
      const headers = { "user-agent": agent, referer: `https://a.example/${agent}`, "cf-connecting-ip": address };
      for (const [url, options] of [
        [link.raw(path)],
        [`/${path}?prefix=%22b`, { host: link.host }],
        [`/${bucket}/${path}`, { method: ["GET", "HEAD", "DELETE", "OPTIONS", "PATCH"][index % 5] }],
      ]) {
        sizes.push((await scene.get(url, { headers, ...options })).body.length);
      }
    }
  }
  const delivered = async () => Buffer.concat((await scene.objects(target)).map((file) => file.bytes)).toString();
  await eventually(async () => expect(linesOf(await delivered()).length).toBe(sizes.length));
  await writeFile(join(cwd, "access.log"), await delivered());

  const flags = ["--no-global-config", "--log-format=AWSS3", "--invalid-requests=invalid.log", "-o", "report.json"];
  expect((await run("goaccess", ["access.log", ...flags], { cwd })).code).toBe(0);
  const { general } = JSON.parse(await readFile(join(cwd, "report.json"), "utf8"));
  expect(await readFile(join(cwd, "invalid.log"), "utf8")).toBe("");
  const bandwidth = sizes.reduce((sum, size) => sum + size);
  expect(general).toMatchObject({ total_requests: sizes.length, failed_requests: 0, bandwidth });
  await scene.stop();
});
