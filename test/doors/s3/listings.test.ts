import { paginateListObjectsV2 } from "@aws-sdk/client-s3";
import { expect, test } from "vitest";
import { outcome, useS3 } from "./fixture.ts";

const t = useS3();
const putAll = (keys: string[]) => Promise.all(keys.map((key) => t.put(key)));

test("keys come in the order of their UTF-8 bytes, which is not JavaScript's", async () => {
  const ordered = ["01", "10", "2", "Z", "a", "é", "\uff5e", "😀"];
  await putAll(ordered.toReversed());
  expect(await t.keys()).toEqual(ordered);
  const { Contents } = await t.s3.listObjects({ Bucket: t.Bucket, Marker: "\uff5e" });
  expect(Contents.map(({ Key }) => Key)).toEqual(["😀"]);
});

test("a folder that has its parent's name is listed beside the files", async () => {
  await putAll(["a/f", "a/a/f"]);
  const page = await t.s3.listObjectsV2({ Bucket: t.Bucket, Prefix: "a/", Delimiter: "/" });
  expect(page).toMatchObject({
    Contents: [{ Key: "a/f", Size: 3 }],
    CommonPrefixes: [{ Prefix: "a/a/" }],
    KeyCount: 2,
  });
});

test("each truncated page has a token, and the pages hold every key and folder once", async () => {
  await putAll(["a", "b/1", "b/2", "b/3", "c", "d/1", "e"]);
  const seen = [];
  for await (const page of paginateListObjectsV2({ client: t.s3, pageSize: 2 }, { Bucket: t.Bucket, Delimiter: "/" })) {
    expect(page.IsTruncated).toBe(page.NextContinuationToken !== undefined);
    seen.push([
      ...(page.Contents ?? []).map(({ Key }) => Key),
      ...(page.CommonPrefixes ?? []).map(({ Prefix }) => Prefix),
    ]);
  }
  expect(seen).toEqual([["a", "b/"], ["c", "d/"], ["e"]]);
});

test("encoding-type=url encodes the keys and the parameters that are repeated", async () => {
  await putAll(["x+y z", "x+y+1"]);
  const { text } = await t.signed("?list-type=2&encoding-type=url&prefix=x%2B&delimiter=%2B&start-after=a%2B");
  for (const part of [
    "<EncodingType>url<",
    "<Key>x%2By%20z<",
    "<Prefix>x%2B<",
    "<Delimiter>%2B<",
    "<StartAfter>a%2B<",
    "<Prefix>x%2By%2B<",
  ]) {
    expect(text).toContain(part);
  }
});

test("times are ISO 8601 in XML and HTTP dates in headers, and a key stays text", async () => {
  await t.put("</Key>\r&");
  expect((await t.signed("")).text).toMatch(
    /<Key>&lt;\/Key&gt;&#xd;&amp;<\/Key><LastModified>\d{4}-\d\d-\d\dT[\d:.]+Z</,
  );
  expect((await t.signed("/%3C/Key%3E%0D%26")).headers["last-modified"]).toMatch(/^\w{3}, .* GMT$/);
});

test.each([{ MaxKeys: -1 }, { ContinuationToken: "made-up" }, { EncodingType: "other" }])(
  "%j is refused",
  async (input) => {
    expect(await outcome(t.s3.listObjectsV2({ Bucket: t.Bucket, ...input }))).toBe("400 InvalidArgument");
  },
);

test("the first listing repeats a prefix so that decoding it gives the prefix back", async () => {
  expect((await t.signed("?encoding-type=url&prefix=a%2Bb%25/")).text).toContain("<Prefix>a%2Bb%25/</Prefix>");
});
