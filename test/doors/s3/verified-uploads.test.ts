import { request } from "node:http";
import { Readable } from "node:stream";
import { crc32 } from "node:zlib";
import { describe, expect, test } from "vitest";
import { bytes, eventually, rawRequest } from "../../support/index.ts";
import { awsChunked, sha256, sign, withCode } from "../../support/signing.ts";
import { md5, outcome, useS3 } from "./fixture.ts";

const SEGMENT = 1024 * 1024;
const t = useS3({ vars: { SEGMENT_BYTES: SEGMENT, TRASH_SECONDS: 0 }, quiet: true });

const crcOf = (data: Uint8Array) => Buffer.from(crc32(data).toString(16).padStart(8, "0"), "hex").toString("base64");
// The check values of the CRC catalogue, and the digests, of "123456789".
const CHECKSUMS = {
  CRC32: "cbf43926",
  CRC32C: "e3069283",
  CRC64NVME: "ae8b14860a799888",
  SHA1: "f7c3bc1d808e04732adf679965ccc34ca7ae3441",
  SHA256: "15e2b0d3c33891ebb0f1ef609ec419420c20e320ce94c65fbc8c3312448eb225",
  MD5: "25f9e794323b453885f5181f1b624d0b",
  SHA512:
    "d9e6762dd1c8eaf6d61b3c6192fc408d4d6d5f1176d0c29169bc24e71c3f274ad27fcd5811b313d681f7e55ec02d73d499c95455b6b5bb503acf574fba8ffe85",
  XXHASH64: "8cb841db40e6ae83",
  XXHASH3: "72dcb18b67a17dff",
  XXHASH128: "33119477ede5dcd5e9716427681d5860",
};

test.each([0, 1, 4096, 4097, 600_000, SEGMENT, SEGMENT + 1, 3 * SEGMENT + 5])(
  "%d bytes come back whole, with their MD5 as ETag",
  async (size) => {
    const body = bytes(size, size);
    const before = new Set(await t.pieces());
    expect((await t.put("k", body)).ETag).toBe(`"${md5(body)}"`);
    expect(md5(await t.read("k"))).toBe(md5(body));
    expect((await t.pieces()).filter((piece) => !before.has(piece))).toHaveLength(
      size <= 4096 ? 0 : Math.ceil(size / SEGMENT),
    );
  },
);

test.each([10, 2 * SEGMENT, 2 * SEGMENT + 7])("%d bytes of undeclared length are stored", async (size) => {
  const body = bytes(size);
  expect((await t.signed("/k", { method: "PUT", body, unsigned: { "transfer-encoding": "chunked" } })).status).toBe(
    200,
  );
  expect(md5(await t.read("k"))).toBe(md5(body));
});

describe.each(Object.entries(CHECKSUMS))("%s", (algorithm, hex) => {
  const name = `x-amz-checksum-${algorithm.toLowerCase()}`;
  const value = Buffer.from(hex, "hex").toString("base64");
  const asHeader = (body: string) => t.signed("/k", { method: "PUT", body, headers: { [name]: value } });
  const asTrailer = (body: string) =>
    t.signed("/k", {
      method: "PUT",
      body: awsChunked([Buffer.from(body)], `${name}:${value}`),
      headers: {
        "x-amz-content-sha256": "STREAMING-UNSIGNED-PAYLOAD-TRAILER",
        "x-amz-trailer": name,
        "x-amz-decoded-content-length": "9",
      },
    });

  test.each([
    ["header", asHeader],
    ["trailer", asTrailer],
  ])("as a %s it is checked, kept and returned", async (_, send) => {
    expect(await send("123456780")).toMatchObject({ status: 400, code: "BadDigest" });
    expect(await t.keys()).toEqual([]);
    expect((await send("123456789")).headers[name]).toBe(value);
    expect(await t.head("k", { ChecksumMode: "ENABLED" })).toMatchObject({
      [`Checksum${algorithm}`]: value,
      ChecksumType: "FULL_OBJECT",
    });
    const ranged = await t.signed("/k", { headers: { range: "bytes=1-2", "x-amz-checksum-mode": "ENABLED" } });
    expect(ranged.headers[name]).toBeUndefined();
  });
});

describe.each([100, 5000, SEGMENT, 3 * SEGMENT])(
  "a mismatch in %d bytes keeps the old object and leaves no piece",
  (size) => {
    test.each([
      [{ "content-md5": md5("other", "base64") }, "BadDigest"],
      [{ "x-amz-content-sha256": sha256("other") }, "XAmzContentSHA256Mismatch"],
      [{ "x-amz-checksum-crc32": "AAAAAA==" }, "BadDigest"],
    ])("%j", async (headers, code) => {
      await t.put("k", "old");
      const before = await t.pieces();
      expect(await t.signed("/k", { method: "PUT", body: bytes(size), headers })).toMatchObject({ status: 400, code });
      expect(await t.text("k")).toBe("old");
      await eventually(async () => expect(await t.pieces()).toEqual(before));
    });
  },
);

test("an upload that is cut off leaves the old object whole", async () => {
  const old = bytes(50_000);
  await t.put("k", old);
  const before = await t.pieces();
  const { headers, path } = sign(t.server.credentials, {
    method: "PUT",
    path: `/${t.Bucket}/k`,
    headers: { "x-amz-content-sha256": "UNSIGNED-PAYLOAD", "content-length": String(4 * SEGMENT) },
  });
  const upload = request(t.server.endpoint + path, { method: "PUT", headers }).on("error", () => {});
  upload.write(bytes(2.5 * SEGMENT));
  await eventually(async () => (await t.pieces()).length > before.length);
  upload.destroy();
  expect(md5(await t.read("k"))).toBe(md5(old));
  expect((await t.head("k")).ETag).toBe(`"${md5(old)}"`);
});

describe("aws-chunked", () => {
  const data = bytes(150_000);
  const chunks = [data.subarray(0, 65_536), data.subarray(65_536, 131_072), data.subarray(131_072)];
  const trailer = `x-amz-checksum-crc32:${crcOf(data)}`;
  const SIGNED = "STREAMING-AWS4-HMAC-SHA256-PAYLOAD";

  async function send(form: string, { headers = {}, spoil = (body: Buffer) => body, line = trailer } = {}) {
    const trailing = form.endsWith("TRAILER");
    const signed = sign(t.server.credentials, {
      method: "PUT",
      path: `/${t.Bucket}/k`,
      headers: {
        "x-amz-content-sha256": form,
        "content-encoding": "aws-chunked",
        "x-amz-decoded-content-length": String(data.length),
        ...(trailing && { "x-amz-trailer": "x-amz-checksum-crc32" }),
        ...headers,
      },
      unsigned: { "transfer-encoding": "chunked" },
    });
    const body = awsChunked(chunks, trailing ? line : undefined, form.includes("HMAC") ? signed : undefined);
    return withCode(await rawRequest(t.server.endpoint, { ...signed, body: spoil(body) }));
  }
  const replace = (from: RegExp, to: string) => (body: Buffer) =>
    Buffer.from(body.toString("latin1").replace(from, to), "latin1");

  test.each([SIGNED, `${SIGNED}-TRAILER`, "STREAMING-UNSIGNED-PAYLOAD-TRAILER"])(
    "%s stores the data and none of its framing",
    async (form) => {
      expect((await send(form)).status).toBe(200);
      expect(md5(await t.read("k"))).toBe(md5(data));
      expect((await t.head("k")).ContentEncoding).toBeUndefined();
    },
  );

  test("the user's own encoding is kept without aws-chunked", async () => {
    await send(SIGNED, { headers: { "content-encoding": "gzip,aws-chunked" } });
    expect((await t.head("k")).ContentEncoding).toBe("gzip");
  });

  test.each([`${SIGNED}-TRAILER`, "STREAMING-UNSIGNED-PAYLOAD-TRAILER"])(
    "%s may have a line feed after its checksum",
    async (form) => {
      expect((await send(form, { line: `${trailer}\n` })).status).toBe(200);
    },
  );

  test.each([
    [
      "a changed byte",
      SIGNED,
      { spoil: (body: Buffer) => body.fill(body[70_000] ^ 1, 70_000, 70_001) },
      "SignatureDoesNotMatch",
    ],
    [
      "a changed last signature",
      SIGNED,
      { spoil: replace(/(\r\n0;chunk-signature=)\w{8}/, "$100000000") },
      "SignatureDoesNotMatch",
    ],
    [
      "a changed trailer signature",
      `${SIGNED}-TRAILER`,
      { spoil: replace(/(trailer-signature:)\w{8}/, "$100000000") },
      "SignatureDoesNotMatch",
    ],
    ["a trailer that never comes", `${SIGNED}-TRAILER`, { line: "" }, "MalformedTrailerError"],
    [
      "a body without its last chunk",
      SIGNED,
      { spoil: replace(/0;chunk-signature=\w+\r\n\r\n$/, "") },
      "IncompleteBody",
    ],
    ["too large a declared size", SIGNED, { headers: { "x-amz-decoded-content-length": "150001" } }, "IncompleteBody"],
    ["too small a declared size", SIGNED, { headers: { "x-amz-decoded-content-length": "149999" } }, "IncompleteBody"],
    ["a declared size of nothing", SIGNED, { headers: { "x-amz-decoded-content-length": "0" } }, "IncompleteBody"],
    ["an endless chunk header", SIGNED, { spoil: replace(/;/, ";".repeat(300)) }, "IncompleteBody"],
  ])("%s stores nothing", async (_, form, fault, code) => {
    expect((await send(form, fault)).code).toBe(code);
    expect(await t.keys()).toEqual([]);
  });

  test("the SDK's own streaming upload is understood", async () => {
    const input = { Bucket: t.Bucket, Key: "k", Body: Readable.from(chunks), ContentLength: data.length };
    expect((await t.s3.putObject(input)).ChecksumCRC32).toBe(crcOf(data));
    expect(md5(await t.read("k"))).toBe(md5(data));
  });
});

test("a batch delete takes either digest, and checks it", async () => {
  await t.put("k");
  const body = Buffer.from("<Delete><Object><Key>k</Key></Object></Delete>");
  const send = (headers) => t.signed("?delete", { method: "POST", body, headers });
  expect((await send({ "x-amz-checksum-crc32": "AAAAAA==" })).code).toBe("BadDigest");
  expect(await t.keys()).toEqual(["k"]);
  expect((await send({ "x-amz-checksum-crc32": crcOf(body) })).text).toContain("<Deleted><Key>k<");
  expect((await send({ "content-md5": md5(body, "base64") })).status).toBe(200);
});

test("a client that sends a large body hears why it was refused", async () => {
  for (let attempt = 0; attempt < 5; attempt++) {
    expect(await outcome(t.put("k", bytes(8 * SEGMENT), { Bucket: "no-such-bucket" }))).toBe("404 NoSuchBucket");
  }
});

test("when the Catalog has stopped taking bytes, a small object becomes a piece", async () => {
  await t.server.restart({ vars: { INLINE_UNTIL_BYTES: 0 } });
  const before = await t.pieces();
  await t.put("k", "small");
  expect(await t.text("k")).toBe("small");
  expect(await t.pieces()).toHaveLength(before.length + 1);
});
