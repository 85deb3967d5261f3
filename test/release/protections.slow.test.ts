// A protection that the released code does not know must hold, or fail, while two releases run side by side.
import { beforeAll, describe, expect, test } from "vitest";
import { narrow, outcome, register, s3For } from "../doors/s3/fixture.ts";
import { rawRequest } from "../support/index.ts";
import { buildRelease, CURRENT, RELEASES } from "./builds.ts";
import { startRollout } from "./rollout.ts";

const Bucket = "photos";

describe.each(RELEASES.slice(0, 1))("beside release %s", (commit) => {
  let release;
  beforeAll(async () => {
    release = await buildRelease(commit);
  });

  test("the released Worker reads with a grant that limits objects' life, and refuses to write with it", async () => {
    const { home, first, second, stop } = await startRollout({ worker: release, objects: CURRENT });
    await home.s3.createBucket({ Bucket });
    const keys = await register(home.endpoint, narrow(home.credentials.accessGrant, { maxObjectTtlSeconds: 3600 }));
    const through = ({ endpoint }) => s3For({ ...keys, endpoint });
    const object = { Bucket, Key: "k" };
    expect(await outcome(through(first).putObject({ ...object, Body: "x" }))).toBe("403 AccessDenied");
    await through(home).putObject({ ...object, Body: "x" });
    expect(await outcome(through(second).putObject({ ...object, Body: "x" }))).toBe("403 AccessDenied");
    expect(await outcome(through(second).headObject(object))).toBe("ok");
    await stop();
  });

  test("the released Durable Objects keep a policy for the current Worker, and refuse such a grant", async () => {
    const { first, second, stop } = await startRollout({ worker: CURRENT, objects: release });
    await first.s3.createBucket({ Bucket });
    for (const Key of ["open", "closed"]) await first.s3.putObject({ Bucket, Key, Body: Key });
    const reading = { Principal: "*", Action: "s3:GetObject" };
    const Statement = [
      { ...reading, Effect: "Allow", Resource: "arn:aws:s3:::photos/*" },
      { ...reading, Effect: "Deny", Resource: "arn:aws:s3:::photos/closed" },
    ];
    await first.s3.putBucketPolicy({ Bucket, Policy: JSON.stringify({ Statement }) });
    expect((await rawRequest(second.endpoint, { path: "/photos/open" })).text).toBe("open");
    expect(await outcome(second.s3.getObject({ Bucket, Key: "closed" }))).toBe("403 AccessDenied");
    expect((await second.s3.listBuckets({ BucketRegion: "us-east-1" })).Buckets).toMatchObject([{ Name: Bucket }]);
    const grant = narrow(first.credentials.accessGrant, { maxObjectTtlSeconds: 3600 });
    await expect(register(first.endpoint, grant)).rejects.toThrow("a restriction that this release cannot read");
    await stop();
  });
});
