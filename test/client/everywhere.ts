import { Client, Grant, SelvedgeError } from "../../src/client/index.ts";
import { bytes } from "../support/bytes.ts";

export const EXPECTED = {
  etagParts: "2",
  isSame: true,
  verified: true,
  tail: true,
  metadata: { note: "naïve" },
  cacheControl: "",
  packed: true,
  keys: ["a/", "moved é.txt", "packed.txt"],
  linked: "hello",
  missing: "NoSuchKey",
};

/** What every runtime must be able to do, given only an endpoint and a grant. The bucket exists. */
export async function exercise({ endpoint, accessGrant, bucket }) {
  const client = new Client({
    endpoint,
    accessGrant: String(Grant.parse(accessGrant).restrict({ paths: [{ bucket }] })),
  });
  const content = bytes(5 * 1024 * 1024 + 9);
  const equal = (a, b) => a.length === b.length && a.every((byte, index) => byte === b[index]);
  const options = { partSize: 5 * 1024 * 1024, metadata: { note: "naïve" } };
  const { etag } = await client.upload(bucket, "a/large", new Blob([content]).stream(), options);
  const download = await client.download(bucket, "a/large");
  const isSame = equal(new Uint8Array(await new Response(download.body).arrayBuffer()), content);
  const reader = await client.openReader(bucket, "a/large");

  const packing = new Blob(["text".repeat(100)]).stream().pipeThrough(new CompressionStream("gzip"));
  const packed = new Uint8Array(await new Response(packing).arrayBuffer());
  await client.upload(bucket, "packed.txt", packed, { contentEncoding: "gzip" });
  await client.upload(bucket, "note.txt", new Blob(["hello"]));
  await client.move({ bucket, key: "note.txt" }, { bucket, key: "moved é.txt" });
  const keys = [];
  for await (const { key } of client.listObjects(bucket)) keys.push(key);
  const { rawUrl } = await client.share(bucket, "moved é.txt", { public: true });
  return {
    etagParts: etag.split("-")[1],
    isSame,
    verified: download.verified,
    tail: equal(await reader.readAt(content.length - 4, 9), content.slice(-4)),
    metadata: download.info.metadata,
    cacheControl: (await client.stat(bucket, "moved é.txt")).cacheControl ?? "",
    packed: equal(await (await client.download(bucket, "packed.txt")).bytes(), packed),
    keys,
    linked: await (await fetch(rawUrl)).text(),
    missing: await client.stat(bucket, "note.txt").catch((error) => error instanceof SelvedgeError && error.code),
  };
}
