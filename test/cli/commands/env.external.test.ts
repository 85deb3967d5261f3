import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { Client } from "../../../src/client/index.ts";
import { PACKAGE_ROOT } from "../../../src/local/package-files.ts";
import { run, selvedge, startServer } from "../../support/index.ts";
import { folderOf } from "../folder.ts";

let server;

beforeAll(async () => {
  server = await startServer();
  await new Client(server.credentials).createBucket("seen");
});

const LIST_IN_JS =
  'import { ListBucketsCommand as L } from "@aws-sdk/client-s3"; console.log((await s3.send(new L())).Buckets)';

test.each([
  ["sh", "AWS_SESSION_TOKEN=stale; export AWS_SESSION_TOKEN; . ./settings; aws s3 ls"],
  ["sh", ". ./settings; rclone lsd selvedge:"],
  ["dotenv", "set -a; . ./settings; aws s3 ls"],
  ["aws", "AWS_CONFIG_FILE=settings aws --profile selvedge s3 ls"],
  ["rclone", "rclone --config settings lsd selvedge:"],
  ["js", `echo '${LIST_IN_JS}' | cat settings - | node --input-type=module`],
])("the %s format works in: %s", async (format, script) => {
  const { stdout: settings } = await selvedge(server, ["env", format]);
  // Without it, the client would turn to AWS.
  expect(settings).toContain(server.endpoint);
  const cwd = folderOf({ settings });
  symlinkSync(join(PACKAGE_ROOT, "node_modules"), join(cwd, "node_modules"));
  expect(await run("bash", ["-ec", script], { cwd })).toMatchObject({
    code: 0,
    stdout: expect.stringContaining("seen"),
  });
});

test("with the settings, rclone sends a file over Cloudflare's 100 MB limit in parts", async () => {
  const cwd = folderOf({ settings: (await selvedge(server, ["env"])).stdout });
  const script = ". ./settings; truncate -s 101000000 large; rclone copy large selvedge:seen";
  expect(await run("bash", ["-ec", script], { cwd })).toMatchObject({ code: 0 });
  expect((await new Client(server.credentials).stat("seen", "large")).etag).toMatch(/-\d\d$/);
});
