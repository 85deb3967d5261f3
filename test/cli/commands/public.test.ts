import { expect, test } from "vitest";
import { usePolicies } from "../../doors/s3/policy-fixture.ts";
import { selvedge } from "../../support/index.ts";

const t = usePolicies();
const cli = (command: string, path: string) => selvedge(t.server, [command, `s3://${t.Bucket}${path}`, "--json"]);
const statuses = (...paths: string[]) => Promise.all(paths.map((path) => t.status(path)));

test("a folder is made public and private again, and the rest of the policy stays", async () => {
  await Promise.all(["a*/k", "a*/hidden", "ab/k"].map((key) => t.put(key)));
  const deny = t.deny("s3:GetObject", "/*hidden");
  await t.setPolicy(deny);
  const { url } = (await cli("public", "/a*")).json();
  expect(await (await fetch(`${url}k`)).text()).toBe("a*/k");
  expect(await statuses("/a*/hidden", "/ab/k", "?prefix=a*/")).toEqual([403, 403, 403]);
  expect((await cli("private", "/a*")).json()).toMatchObject({ public: false });
  expect(await statuses("/a*/k")).toEqual([403]);
  expect(JSON.parse((await t.s3.getBucketPolicy({ Bucket: t.Bucket })).Policy).Statement).toEqual([deny]);
});

test("private says so when something else keeps a folder open", async () => {
  await t.put("a/k");
  await cli("public", "");
  const inside = await cli("private", "/a/");
  expect([inside.code, inside.stderr]).toEqual([1, expect.stringContaining(`make s3://${t.Bucket}/ private`)]);
  await t.s3.putBucketAcl({ Bucket: t.Bucket, ACL: "public-read" });
  expect((await cli("private", "")).stderr).toContain("ACL is public");
  expect([await statuses("/a/k"), (await t.signed("?policy")).code]).toEqual([[403], "NoSuchBucketPolicy"]);
  await t.setPolicy(t.allow("s3:Get*", "/?/*"));
  expect((await cli("private", "/a/")).stderr).toContain("Edit the policy");
});

test("public fails where a public access block would make it useless", async () => {
  const PublicAccessBlockConfiguration = { RestrictPublicBuckets: true };
  await t.s3.putPublicAccessBlock({ Bucket: t.Bucket, PublicAccessBlockConfiguration });
  expect((await cli("public", "")).stderr).toContain("RestrictPublicBuckets");
  expect((await t.signed("?policy")).code).toBe("NoSuchBucketPolicy");
});
