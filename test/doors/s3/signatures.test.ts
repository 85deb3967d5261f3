import { createHmac } from "node:crypto";
import { GetObjectCommand, PutObjectCommand } from "@aws-sdk/client-s3";
import { getSignedUrl } from "@aws-sdk/s3-request-presigner";
import { describe, expect, test } from "vitest";
import { newKeyId } from "../../../src/protocol/grants/key-id.ts";
import { rawRequest } from "../../support/index.ts";
import { sign, signedRequest } from "../../support/signing.ts";
import { useS3 } from "./fixture.ts";

const t = useS3({ vars: { S3_HOSTS: "s3.example.test" } });
const MINUTE = 60_000;

describe("SigV4 in a header", () => {
  test.each(["us-east-1", "eu-central-2", "auto", "decentralized"])("the region %s is accepted", async (region) => {
    expect((await t.signed("", {}, { ...t.server.credentials, region })).status).toBe(200);
  });

  test.each([
    [-14, 200, undefined],
    [14, 200, undefined],
    [-16, 403, "RequestTimeTooSkewed"],
    [16, 403, "RequestTimeTooSkewed"],
  ])("a clock that is off by %d minutes gets %d", async (minutes, status, code) => {
    expect(await t.signed("", { at: Date.now() + minutes * MINUTE })).toMatchObject({ status, code });
  });

  test("a wrong secret and an unknown key are told apart, and the error carries the request's id", async () => {
    const wrong = await t.signed("", {}, { ...t.server.credentials, secretAccessKey: "wrong" });
    expect(wrong).toMatchObject({ status: 403, code: "SignatureDoesNotMatch" });
    expect(wrong.text).toContain(`<RequestId>${wrong.headers["x-amz-request-id"]}</RequestId>`);
    for (const accessKeyId of [newKeyId(), "AKIAEXAMPLE"]) {
      expect(await t.signed("", {}, { ...t.server.credentials, accessKeyId })).toMatchObject({
        status: 403,
        code: "InvalidAccessKeyId",
      });
    }
  });

  test("a signed header cannot be changed, and an x-amz- header cannot be added", async () => {
    const put = { method: "PUT", headers: { "x-amz-meta-a": "1" } };
    expect((await t.signed("/k", { ...put, unsigned: { "x-amz-meta-a": "2" } })).code).toBe("SignatureDoesNotMatch");
    expect((await t.signed("/k", { ...put, unsigned: { "x-amz-acl": "public-read" } })).code).toBe("AccessDenied");
    expect(await t.keys()).toEqual([]);
  });

  test("a signed Accept-Encoding is verified as the client sent it, though the edge rewrites it", async () => {
    for (const encoding of ["identity", "gzip"]) {
      const keys = { ...t.server.credentials, endpoint: t.server.edgeEndpoint };
      expect((await t.signed("", { headers: { "accept-encoding": encoding } }, keys)).status).toBe(200);
    }
  });

  test("a signed Expect that a proxy has consumed, and a repeated header, still verify", async () => {
    const dropped = { headers: { expect: "100-continue" }, unsigned: { expect: undefined } };
    expect((await t.signed("/k", { method: "PUT", body: "x", ...dropped })).status).toBe(200);
    const repeated = { headers: { "x-amz-meta-a": "1,2" }, unsigned: { "x-amz-meta-a": ["1", "2"] } };
    expect((await t.signed("/k", { method: "PUT", body: "x", ...repeated })).status).toBe(200);
  });

  test("a signed header may keep its tabs, and a signed length of 0 admits no body", async () => {
    expect((await t.signed("/k", { method: "PUT", headers: { "x-amz-meta-a": "b\tc" } })).status).toBe(200);
    const headers = { "content-length": "0", "x-amz-content-sha256": "UNSIGNED-PAYLOAD" };
    const unsigned = { "content-length": undefined, "transfer-encoding": "chunked" };
    expect((await t.signed("/k", { method: "PUT", body: "more", headers, unsigned })).status).toBe(403);
  });

  test("a header cannot be signed twice over", async () => {
    const { path, headers } = sign(t.server.credentials, { path: `/${t.Bucket}` });
    headers.authorization = headers.authorization.replace("host;", "host;host;");
    expect((await rawRequest(t.server.endpoint, { path, headers })).text).toContain("each once");
  });

  test.each(["s3.example.test", "localhost"])("a bucket can be named in front of the host %s", async (parent) => {
    await t.put("a/b", "by host");
    const reply = await signedRequest(t.server.credentials, { host: `${t.Bucket}.${parent}`, path: "/a/b" });
    expect(reply.text).toBe("by host");
  });

  test.each([
    ["AWS4-HMAC-SHA256 nonsense", 400, "AuthorizationHeaderMalformed"],
    ["Basic abc", 400, "InvalidArgument"],
    ["AWS nocolon", 400, "InvalidArgument"],
  ])("the header %s is refused", async (authorization, status, code) => {
    expect(await t.anonymous("", { headers: { authorization } })).toMatchObject({ status, code });
  });
});

describe("presigned URLs", () => {
  const presignGet = (options = {}) =>
    getSignedUrl(t.s3, new GetObjectCommand({ Bucket: t.Bucket, Key: "a b+c" }), options);

  test("one serves its object, and no other", async () => {
    await Promise.all([t.put("a b+c"), t.put("a b c")]);
    const url = await presignGet();
    expect(await (await fetch(url)).text()).toBe("a b+c");
    expect((await fetch(url.replace("%2Bc", "+c"))).status).toBe(403);
    expect((await fetch(url, { method: "DELETE" })).status).toBe(403);
  });

  test("one that has expired, or is dated ahead, is refused", async () => {
    await t.put("a b+c");
    const expired = await fetch(await presignGet({ expiresIn: 60, signingDate: new Date(Date.now() - 2 * MINUTE) }));
    expect(await expired.text()).toContain("Request has expired");
    const early = await fetch(await presignGet({ signingDate: new Date(Date.now() + 60 * MINUTE) }));
    expect(await early.text()).toContain("not valid yet");
  });

  test("the empty-body checksum that the SDK presigns is ignored, and the URL's metadata is kept", async () => {
    const url = await getSignedUrl(
      t.s3,
      new PutObjectCommand({ Bucket: t.Bucket, Key: "k", Metadata: { colour: "red" } }),
    );
    expect(url).toContain("x-amz-checksum-crc32=AAAAAA");
    expect((await fetch(url, { method: "PUT", body: "real bytes" })).status).toBe(200);
    expect(await t.text("k")).toBe("real bytes");
    expect((await t.head("k")).Metadata).toEqual({ colour: "red" });
  });

  test("a presigned PUT cannot be turned into a copy", async () => {
    await t.put("secret");
    const url = await getSignedUrl(t.s3, new PutObjectCommand({ Bucket: t.Bucket, Key: "k" }));
    const reply = await fetch(url, { method: "PUT", headers: { "x-amz-copy-source": `${t.Bucket}/secret` } });
    expect(await reply.text()).toContain("<HeadersNotSigned>x-amz-copy-source<");
  });
});

describe("SigV2", () => {
  const signature = (text: string) =>
    createHmac("sha1", t.server.credentials.secretAccessKey).update(text).digest("base64");
  const link = (method: string, expires: number) => {
    const query = {
      AWSAccessKeyId: t.server.credentials.accessKeyId,
      Expires: `${expires}`,
      Signature: signature(`${method}\n\n\n${expires}\n/${t.Bucket}/k`),
    };
    return `/k?${new URLSearchParams(query)}`;
  };
  const soon = () => Math.floor(Date.now() / 1000) + 600;

  test("a link works until it expires", async () => {
    await t.put("k");
    expect((await t.anonymous(link("GET", soon()))).text).toBe("k");
    expect((await t.anonymous(link("GET", soon() - 1200))).code).toBe("AccessDenied");
  });

  test.each(["tagging", "acl", "legal-hold", "retention", "renameObject", "x-amz-acl=public-read"])(
    "a link for PUT does not cover ?%s",
    async (extra) => {
      expect((await t.anonymous(`${link("PUT", soon())}&${extra}`, { method: "PUT", body: "" })).code).toBe(
        "SignatureDoesNotMatch",
      );
    },
  );

  test("a header covers the type, the x-amz- headers and the subresource", async () => {
    const date = new Date().toUTCString();
    const send = (method: string, path: string, text: string, headers = {}) =>
      rawRequest(t.server.endpoint, {
        method,
        path,
        body: method === "PUT" ? "v2" : undefined,
        headers: { date, authorization: `AWS ${t.server.credentials.accessKeyId}:${signature(text)}`, ...headers },
      });
    const text = `PUT\n\ntext/plain\n${date}\nx-amz-meta-a:1\n/${t.Bucket}/k`;
    expect(
      (await send("PUT", `/${t.Bucket}/k`, text, { "content-type": "text/plain", "x-amz-meta-a": "2" })).status,
    ).toBe(403);
    expect(
      (await send("PUT", `/${t.Bucket}/k`, text, { "content-type": "text/plain", "x-amz-meta-a": "1" })).status,
    ).toBe(200);
    expect((await send("GET", `/${t.Bucket}?acl`, `GET\n\n\n${date}\n/${t.Bucket}/?acl`)).text).toContain(
      "FULL_CONTROL",
    );
  });
});
