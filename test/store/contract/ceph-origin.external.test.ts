import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { startCeph } from "../../support/ceph.ts";
import { awsEnv, bytes, run, startServer, tempDir } from "../../support/index.ts";
import { originAt } from "../../support/origin.ts";
import { bucketAt, MIB, md5 } from "./bucket.ts";
import { storeContract } from "./contract.ts";

let origin;
beforeAll(async () => {
  origin = await originAt(await startCeph());
});

storeContract(
  async (server, { name }) => {
    await origin.mount(server, name, { prefix: name === "plain" ? "" : "a prefix+é" });
    return origin.direct;
  },
  { needsEveryPart: true },
);

test("the AWS CLI and rclone move a folder with a large file through a mount, and Ceph has it as it was", async () => {
  const server = await startServer();
  await origin.mount(server, "clients");
  const [folder, back, large] = [tempDir(), tempDir(), bytes(70 * MIB, 1)];
  writeFileSync(join(folder, "large.bin"), large);
  writeFileSync(join(folder, "a b+é.txt"), "small");
  const { endpoint, accessKeyId, secretAccessKey } = server.credentials;
  const remote = {
    TYPE: "s3",
    PROVIDER: "Other",
    ENDPOINT: endpoint,
    ACCESS_KEY_ID: accessKeyId,
    SECRET_ACCESS_KEY: secretAccessKey,
  };
  const env = {
    ...awsEnv(server.credentials),
    ...Object.fromEntries(Object.entries(remote).map(([name, value]) => [`RCLONE_CONFIG_HERE_${name}`, value])),
  };
  for (const [program, ...args] of [
    ["aws", "s3", "sync", folder, "s3://clients/aws/"],
    ["aws", "s3", "mv", "--recursive", "s3://clients/aws/", "s3://clients/moved/"],
    ["rclone", "copy", "here:clients/moved", back],
    ["rclone", "copy", back, "here:clients/rclone"],
    ["rclone", "check", folder, "here:clients/rclone"],
    ["aws", "s3", "rm", "--recursive", "s3://clients/moved/"],
  ]) {
    expect(await run(program, args, { env }), args.join(" ")).toMatchObject({ code: 0 });
  }
  const there = bucketAt(origin.keys, "clients");
  expect(await there.keys()).toEqual(["rclone/a b+é.txt", "rclone/large.bin"]);
  expect(md5((await there.get("rclone/large.bin")).body)).toBe(md5(large));
});
