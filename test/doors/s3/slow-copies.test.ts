import { expect, test } from "vitest";
import { bytes, eventually } from "../../support/index.ts";
import { probe } from "../../support/probe.ts";
import { md5, s3For, useS3 } from "./fixture.ts";

const t = useS3();

test("a slow copy begins its reply, and the SDK reads its result or its error from the body", async () => {
  const data = bytes(10_000);
  await t.put("k", data);
  const Bucket = await t.newBucket();
  let begun = 0;
  const s3 = s3For(t.server.credentials);
  const { handle } = s3.config.requestHandler;
  s3.config.requestHandler.handle = (...args) => handle.apply(s3.config.requestHandler, args).finally(() => begun++);
  await probe(t.server).inject({ rules: [{ match: "PIECES.put", fault: "hold" }] });
  const copy = (Key: string, input = {}) => s3.copyObject({ Bucket, Key, CopySource: `${t.Bucket}/k`, ...input });
  const outcomes = Promise.allSettled([copy("good"), copy("bad", { IfMatch: '"other"' })]);
  await eventually(() => begun === 2);
  await probe(t.server).inject();
  expect(await outcomes).toMatchObject([
    { value: { CopyObjectResult: { ETag: `"${md5(data)}"` } } },
    { reason: { name: "NoSuchKey" } },
  ]);
});
