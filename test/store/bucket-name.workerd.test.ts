import { env } from "cloudflare:workers";
import { expect, test } from "vitest";
import { registryOf } from "../../src/access/registry/address.ts";
import { platformOf } from "../../src/base/platform.ts";
import { Buckets } from "../../src/store/buckets.ts";
import { catalogOf } from "../../src/store/catalog/address.ts";

test("no new bucket is named cdn-cgi, and one that has the name keeps working", async () => {
  const buckets = new Buckets(platformOf(env, { waitUntil() {} }), () => ({}));
  const wanted = { name: "cdn-cgi", projectId: "p", kind: "native" };
  await expect(buckets.create(wanted, {})).rejects.toMatchObject({
    code: "InvalidBucketName",
    message: expect.stringContaining("/cdn-cgi/"),
  });

  const record = { ...wanted, id: "c".repeat(32), createdAt: 0 };
  await catalogOf(env, record.id).bucket.create(record, {});
  await registryOf(env).buckets.claim(record);
  expect(await buckets.create(wanted, {})).toMatchObject({ created: false, bucket: { id: record.id } });
  expect((await buckets.find("cdn-cgi")).id).toBe(record.id);
});
