import { createPresignedPost } from "@aws-sdk/s3-presigned-post";
import { expect, test } from "vitest";
import { bytes } from "../../../support/index.ts";
import { withCode } from "../../../support/signing.ts";
import { md5, s3For, useS3 } from "../fixture.ts";

const t = useS3();
const FILENAME = ["$", "{filename}"].join("");

async function post({ policy = {}, change = {}, file = bytes(100), s3 = t.s3 } = {}) {
  const { url, fields } = await createPresignedPost(s3, { Bucket: t.Bucket, Key: `up/${FILENAME}`, ...policy });
  const form = new FormData();
  for (const [name, value] of Object.entries({ ...fields, ...change })) form.set(name, value);
  form.set("file", new File([file], "my $& file.bin"));
  const reply = await fetch(url, { method: "POST", body: form, redirect: "manual" });
  return withCode({ status: reply.status, headers: reply.headers, text: await reply.text() });
}

test.each([0, 100, 5_000_000])(
  "a form stores its file of %d bytes under its own name, with its fields",
  async (size) => {
    const file = bytes(size);
    const { status, headers } = await post({
      file,
      policy: { Fields: { "Content-Type": "text/x-a", "x-amz-meta-by": "form" } },
    });
    expect([status, headers.get("etag")]).toEqual([204, `"${md5(file)}"`]);
    expect(md5(await t.read("up/my $& file.bin"))).toBe(md5(file));
    expect(await t.head("up/my $& file.bin")).toMatchObject({ ContentType: "text/x-a", Metadata: { by: "form" } });
  },
);

test("the file's name is filled into every field", async () => {
  const tagging = `<Tagging><TagSet><Tag><Key>name</Key><Value>${FILENAME}</Value></Tag></TagSet></Tagging>`;
  const change = { "x-amz-meta-name": `<${FILENAME}>`, tagging };
  const Conditions = [
    ["starts-with", "$x-amz-meta-name", "<my"],
    ["starts-with", "$tagging", ""],
  ];
  expect((await post({ policy: { Conditions }, change })).status).toBe(204);
  const object = { Bucket: t.Bucket, Key: "up/my $& file.bin" };
  expect((await t.s3.headObject(object)).Metadata).toEqual({ name: "<my $& file.bin>" });
  expect((await t.s3.getObjectTagging(object)).TagSet).toEqual([{ Key: "name", Value: "my $& file.bin" }]);
  expect((await post({ change: { "x-ignore-a": FILENAME.repeat(101) } })).code).toBe("InvalidArgument");
});

test("a form can ask for XML, or for a redirect", async () => {
  expect(await post({ policy: { Fields: { success_action_status: "201" } } })).toMatchObject({
    status: 201,
    text: expect.stringContaining("<Key>up/my $&amp; file.bin</Key>"),
  });
  const { status, headers } = await post({
    policy: { Fields: { success_action_redirect: "https://example.test/done?a=1" } },
  });
  expect([status, new URL(headers.get("location")).searchParams.get("key")]).toEqual([303, "up/my $& file.bin"]);
});

test.each([
  ["a key that its file's name would swell", { change: { key: FILENAME.repeat(90) } }, "KeyTooLongError"],
  ["another key", { change: { key: "elsewhere" } }, "AccessDenied"],
  ["a field that the policy does not name", { change: { acl: "public-read" } }, "AccessDenied"],
  ["a wrong signature", { change: { "X-Amz-Signature": "0".repeat(64) } }, "SignatureDoesNotMatch"],
  ["an expired policy", { policy: { Expires: -1 } }, "AccessDenied"],
  ["too large a file", { policy: { Conditions: [["content-length-range", 0, 99]] } }, "EntityTooLarge"],
  ["too small a file", { policy: { Conditions: [["content-length-range", 101, 200]] } }, "EntityTooSmall"],
  ["a wrong checksum", { change: { "x-amz-checksum-crc32": "AAAAAA==" } }, "BadDigest"],
  [
    "a second type",
    {
      policy: { Conditions: [["starts-with", "$Content-Type", "image/"]] },
      change: { "Content-Type": "image/png,text/html" },
    },
    "AccessDenied",
  ],
  ["a line break in a header", { policy: { Fields: { "Cache-Control": "a\r\nb: c" } } }, "InvalidArgument"],
  ["encryption by KMS", { policy: { Fields: { "x-amz-server-side-encryption": "aws:kms" } } }, "NotImplemented"],
  ["too many bytes of fields", { change: { "x-ignore-a": "x".repeat(70_000) } }, "MaxPostPreDataLengthExceededError"],
])("a form with %s stores nothing", async (_, form, code) => {
  expect((await post(form)).code).toBe(code);
  expect(await t.keys()).toEqual([]);
});

test("a policy gives no more than its signer's grant", async () => {
  const s3 = s3For(await t.keysFor({ paths: [{ bucket: t.Bucket, prefix: "other/" }] }));
  expect((await post({ s3 })).code).toBe("AccessDenied");
});

test("an unsigned form to a private bucket is refused before its policy is read", async () => {
  const form = new FormData();
  for (const [name, value] of Object.entries({ key: "k", policy: "not JSON", file: new File([], "f") }))
    form.set(name, value);
  const reply = await fetch((await createPresignedPost(t.s3, { Bucket: t.Bucket, Key: "k" })).url, {
    method: "POST",
    body: form,
  });
  expect(withCode({ text: await reply.text() }).code).toBe("AccessDenied");
});

test("an error quotes only the start of a long value", async () => {
  const { code, text } = await post({ policy: { Fields: { acl: "x".repeat(10_000) } } });
  expect([code, /x{4000,}…/.exec(text)?.[0].length]).toEqual(["InvalidArgument", 4097]);
});
