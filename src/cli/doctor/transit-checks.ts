import { randomBytes } from "node:crypto";
import { gzipSync } from "node:zlib";
import { XmlNode } from "../../client/http/xml.ts";
import type { Check } from "./check.ts";
import { CheckFailure, expectStatus, type Reply } from "./send.ts";

/** The size of the AWS CLI's parts. */
const PART_BYTES = 8 * 1024 * 1024;
const TEXT = Buffer.from("A line of text that compresses well.\n".repeat(200));
const PAGE = Buffer.from(
  '<!doctype html><html><head><script src="app.js"></script></head><body>\n' +
    '<a href="mailto:someone@example.com">someone@example.com</a> <img src="http://example.com/a.png">\n</body></html>',
);
const UNUSUAL_NAMES = ["two//slashes", "space and+plus", "back\\slash", "100%25 ~é=&?#", "trailing/"];
const NO_CACHING =
  "Turn off Workers Cache for the Worker, and caching in any proxy or CDN in front of it. Do not add a Cache Rule " +
  "that bypasses this host: it may turn off Selvedge's own edge cache too.";

function expectBytes(reply: Reply, stored: Buffer, status = 200): void {
  const { body } = expectStatus(reply, status);
  if (body.equals(stored)) return;
  throw new CheckFailure(`The reply (${body.length} bytes) is not what was stored (${stored.length} bytes).`);
}

function expectHeader({ headers }: Reply, name: string, wanted: unknown): void {
  if (headers[name] === wanted) return;
  throw new CheckFailure(`The reply's ${name} is ${headers[name] ?? "missing"}, where ${wanted} was expected.`);
}

/** Whether requests and replies get through unchanged. */
export const TRANSIT_CHECKS: Check[] = [
  {
    id: "accept-encoding",
    title: "A signed Accept-Encoding is accepted (Go SDK, rclone, Terraform)",
    cure: "Remove any rule or proxy that changes Accept-Encoding. For rclone, set sign_accept_encoding = false.",
    async run(probe) {
      for (const value of ["identity", "gzip"]) {
        expectStatus(await probe.signed(probe.urlOf("first"), { headers: { "accept-encoding": value } }));
      }
    },
  },
  {
    id: "signed-headers",
    title: "Other signed headers and metadata arrive unchanged",
    cure: "Leave this host out of Transform Rules and Managed Transforms that change headers.",
    async run(probe) {
      const kept = { "x-amz-meta-made_by": "a, b", "cache-control": "max-age=7" };
      await probe.put("headers", TEXT, { ...kept, expect: "100-continue" });
      const reply = expectStatus(await probe.get("headers", {}, "HEAD"));
      expectHeader(reply, "x-amz-meta-made_by", kept["x-amz-meta-made_by"]);
    },
  },
  {
    id: "paths",
    title: "Keys keep their slashes and escapes",
    cure:
      'Under Rules > Settings, set URL normalization to "RFC 3986" or turn it off, and leave this host out of URL ' +
      "rewrites and redirects.",
    async run(probe) {
      for (const name of UNUSUAL_NAMES) await probe.put(`paths/${name}`, TEXT);
      const prefix = `${probe.prefix}paths/`;
      const { body } = expectStatus(
        await probe.signed(`${probe.endpoint}/${probe.bucket}?list-type=2&prefix=${prefix}`),
      );
      const keys = (XmlNode.parse(body.toString())?.all("Contents") ?? []).map((entry) => entry.text("Key"));
      const lost = UNUSUAL_NAMES.find((name) => !keys.includes(prefix + name));
      if (lost) throw new CheckFailure(`"${lost}" was stored under another key.`);
    },
  },
  {
    id: "compression",
    title: "Text keeps its Content-Length and ETag",
    cure: "Add a Compression Rule that disables compression for this host.",
    async run(probe) {
      const { headers } = await probe.put("text.txt", TEXT, {}, { "content-type": "text/plain" });
      for (const method of ["GET", "HEAD"]) {
        const reply = expectStatus(await probe.get("text.txt", { "accept-encoding": "br, gzip" }, method));
        expectHeader(reply, "content-length", String(TEXT.length));
        expectHeader(reply, "etag", headers.etag);
      }
    },
  },
  {
    id: "stored-gzip",
    title: "A file stored with Content-Encoding: gzip comes back as stored",
    weight: "optional",
    cure:
      "Add a Compression Rule that disables compression for this host, and remove any proxy that transcodes. If the " +
      "edge still unpacks such files, have clients send Accept-Encoding: gzip, or store them without Content-Encoding.",
    async run(probe) {
      const packed = gzipSync(TEXT);
      await probe.put("packed.txt", packed, {}, { "content-type": "text/plain", "content-encoding": "gzip" });
      for (const accepted of ["gzip", "identity"]) {
        expectBytes(await probe.get("packed.txt", { "accept-encoding": accepted }), packed);
      }
    },
  },
  {
    id: "html",
    title: "HTML is not rewritten",
    cure:
      "Add a Configuration Rule for this host that turns off Email Obfuscation, Rocket Loader, Automatic HTTPS " +
      "Rewrites, Zaraz and Real User Monitoring.",
    async run(probe) {
      await probe.put("page.html", PAGE, {}, { "content-type": "text/html" });
      expectBytes(await probe.get("page.html", { accept: "text/html", "accept-encoding": "identity" }), PAGE);
    },
  },
  {
    id: "ranges",
    title: "HEAD, ranges and conditions work on a cacheable file name",
    cure: NO_CACHING,
    async run(probe) {
      const etag = (await probe.put("archive.zip", TEXT)).headers.etag ?? "";
      expectStatus(await probe.get("archive.zip", {}, "HEAD"));
      expectBytes(await probe.get("archive.zip", { range: "bytes=5-14" }), TEXT.subarray(5, 15), 206);
      expectStatus(await probe.get("archive.zip", { "if-none-match": etag }), 304);
    },
  },
  {
    id: "cache",
    title: "No cache gives out old or private objects",
    cure: NO_CACHING,
    async run(probe) {
      const read = async (): Promise<number> => (await probe.plain(probe.urlOf("photo.jpg"))).status;
      await probe.put("photo.jpg", TEXT, { "cache-control": "public, max-age=600" });
      await probe.put("unread.jpg", TEXT);
      const isPublic = (await probe.plain(probe.urlOf("unread.jpg"))).status === 200;
      expectBytes(await probe.get("photo.jpg"), TEXT);
      if (!isPublic && (await read()) === 200)
        throw new CheckFailure("A private object was served without a signature.");
      await probe.put("photo.jpg", PAGE);
      expectBytes(await probe.get("photo.jpg"), PAGE);
    },
  },
  {
    id: "upload-size",
    title: "An upload of 8 MiB gets through",
    cure:
      "Raise Maximum Upload Size under Network, or the limit of any proxy. If the status was 503, check that the " +
      "account is on the Workers Paid plan, since the free plan allows 10 ms of CPU.",
    async run(probe) {
      const part = randomBytes(PART_BYTES);
      await probe.put("part", part);
      expectBytes(await probe.get("part"), part);
    },
  },
];
