// What other servers send: origins and DNS to the Worker, and any endpoint to the library.
import { encode } from "dns-packet";
import { ServiceError } from "../../src/base/errors.ts";
import { Client, SelvedgeError } from "../../src/client/index.ts";
import { readDnsReply, txtStrings } from "../../src/doors/hosting/dns.ts";
import { readSite } from "../../src/doors/hosting/site.ts";
import { TxtFields } from "../../src/doors/hosting/txt-fields.ts";
import { listVersions } from "../../src/store/origin/listings.ts";
import { extentOf, infoIn } from "../../src/store/origin/object-info.ts";
import { rootOf } from "../../src/store/origin/xml.ts";
import { GRANT } from "./http.ts";
import { HEADER_BYTES, headerLines, items, KIB, MIB, type Parsers, text } from "./parser.ts";

const TIME = "<LastModified>2026-01-01T00:00:00.000Z</LastModified>";
const entry = (name: string, key: string) =>
  `<${name}><Key>${key}</Key><Size>1</Size><ETag>"e"</ETag>${TIME}</${name}>`;
const FOLDER = "<CommonPrefixes><Prefix>c/</Prefix></CommonPrefixes>";
const OBJECT_HEADERS = `etag: "e"\ncontent-length: 2\ncontent-range: bytes 0-1/9\nlast-modified: Thu, 01 Jan 2026 00:00:00 GMT
content-encoding: gzip, identity\nx-amz-meta-a: =?UTF-8?B?w6k=?=\nx-amz-meta-b: =?UTF-8?B?w6==?=\nx-amz-checksum-crc32: AAAAAA==-2`;
const QUESTION = { name: "txt-a.test", type: "TXT" } as const;
const dnsReply = (records: string[][]) =>
  encode({ type: "response", questions: [QUESTION], answers: records.map((data) => ({ ...QUESTION, ttl: 1, data })) });

/** A client whose every request gets this reply. Nothing is sent. */
function answered(reply: () => Response): Client {
  const keys = { accessKeyId: "k", secretAccessKey: "s", accessGrant: GRANT };
  return new Client({ endpoint: "http://127.0.0.1", ...keys, retry: { attempts: 1 }, fetch: async () => reply() });
}

export const REPLIES: Parsers = {
  "an origin's listing": {
    limit: 4 * MIB,
    samples: [
      ` <ListVersionsResult><EncodingType>url</EncodingType>${entry("Version", "a%20&#1;+")}${FOLDER}<IsTruncated>true</IsTruncated></ListVersionsResult>`,
    ],
    shapes: {
      "keys that cannot be decoded": (size) =>
        `<a><EncodingType>url</EncodingType>${items(size - 50, () => `<Version><Key>%${"x".repeat(55)}</Key></Version>`)}</a>`,
    },
    errors: [ServiceError],
    read(input) {
      const root = rootOf(input);
      return (
        root && listVersions({ mount: { prefix: "" }, document: async () => ({ root }) }, { prefix: "", limit: 1 })
      );
    },
  },
  "an origin's headers": {
    limit: HEADER_BYTES,
    samples: [OBJECT_HEADERS],
    shapes: { metadata: (size) => items(size, (n) => `x-amz-meta-${n}:=?x?b??=\n`) },
    read: text((input) => {
      const headers = new Headers([...headerLines(input)]);
      return [extentOf({ status: 206, headers }), infoIn("k", { status: 200, headers }, 9)];
    }),
  },
  "a DNS reply": {
    limit: 65_535,
    samples: [dnsReply([["storj-root:b"], ["storj-access:", "k"]])],
    shapes: {
      records: (size) => dnsReply(Array.from({ length: size / 40 }, (_, n) => [`storj-root:${n}`])),
      strings: (size) => dnsReply([["storj-root:", ...Array(Math.floor(size / 2) - 50).fill("a")]]),
    },
    errors: [ServiceError],
    read: (input) => readSite(new TxtFields(txtStrings(readDnsReply(input, QUESTION.name)))),
  },
  "a site's TXT fields": {
    limit: 65_535,
    samples: [' "storj-root: sj://b/é" "d" storj_access-1:k,\tk2\nstorj-tls :true'],
    read(input) {
      const records = input.toString("latin1").split("\n", 5000);
      const strings = records.map((record) => record.match(/[^\t]{1,255}/g) ?? []);
      return readSite(new TxtFields(strings.map((record) => record.map((each) => Buffer.from(each, "latin1")))));
    },
  },
  "library: a listing of objects": {
    limit: 4 * MIB,
    samples: [`<ListBucketResult>${entry("Contents", "a%20+b")}${FOLDER}</ListBucketResult>`],
    shapes: {
      entries: (size) =>
        `<a>${items(size - 7, (n) => entry("Contents", `${"x".repeat(KIB)}${(n * 7919) % 1000}`))}</a>`,
    },
    errors: [SelvedgeError],
    read: (input) => Array.fromAsync(answered(() => new Response(input)).listObjects("b")),
  },
  "library: a listing of buckets or uploads": {
    limit: MIB,
    samples: [
      "<a><Buckets><Bucket><Name>b</Name><CreationDate>2026-01-01</CreationDate></Bucket></Buckets><Upload><Key>a%20</Key><UploadId>u</UploadId><Initiated>2026-01-01</Initiated></Upload></a>",
    ],
    errors: [SelvedgeError],
    async read(input) {
      const client = answered(() => new Response(input));
      return [await Array.fromAsync(client.listBuckets()), await Array.fromAsync(client.listMultipartUploads("b"))];
    },
  },
  "library: an object's headers": {
    limit: HEADER_BYTES,
    samples: [OBJECT_HEADERS],
    errors: [SelvedgeError],
    read: text((input) => answered(() => new Response(null, { headers: [...headerLines(input)] })).stat("b", "k")),
  },
  "library: an error": {
    limit: MIB,
    samples: ["<Error><Code>NoSuchKey</Code><Message>m</Message></Error>", '{"error":{"code":"c","message":"m"}}'],
    async read(input) {
      const error = await answered(() => new Response(input, { status: 404 }))
        .info()
        .catch((thrown) => thrown);
      if (!(error instanceof SelvedgeError)) throw error;
    },
  },
  "library: a reply in JSON": {
    limit: MIB,
    samples: [
      '{"shares":[{"fingerprint":"f","public":true,"revoked":false,"createdAt":"2026-01-01T00:00:00Z","allow":["read"]}]}',
    ],
    errors: [SelvedgeError],
    read: (input) =>
      answered(() => new Response(input))
        .listShares()
        .next(),
  },
};
