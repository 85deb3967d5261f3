// Whole requests to a real server, for the parsers inside its operations. None makes the server call another host.
import { zipSync } from "fflate";
import { type RawResponse, rawRequest } from "../support/raw-request.ts";
import type { TestServer } from "../support/server.ts";
import { sha256, signedRequest } from "../support/signing.ts";
import { headerLines, headerValue, items, KIB, MIB, type Parser, type Parsers, URL_BYTES } from "./parser.ts";

/** The server's answer to bad input. */
class Refused extends Error {}

const XML_BYTES = 256 * KIB;
/** Under the 32 KiB of headers that workerd takes. */
const HEADER_BYTES = 30 * KIB;
const SSE_C = "x-amz-server-side-encryption-customer-";
const TAG = "<Tag><Key>k</Key><Value>v</Value></Tag>";
const DATE = "Thu, 01 Jan 2026 00:00:00 GMT";
const ZIP = zipSync({ "a.txt": Buffer.from("a line\n".repeat(9)) }, { mtime: "2026-01-01" });

function check({ status, text: body }: RawResponse): void {
  if (status >= 500 && status !== 501) throw new Error(`The server answered ${status}: ${body.slice(0, 300)}`);
  if (status >= 400) throw new Refused(body.slice(0, 300));
}

const send = async (
  { credentials }: TestServer,
  method: string,
  path: string,
  body?: Uint8Array | string,
  headers = {},
) => check(await signedRequest(credentials, { method, path, body, headers }));

const asTarget = (input: string): string => input.replace(/[^!-~]|#/gu, encodeURIComponent);

let buckets = 0;
/** Each row has a bucket of its own, with the object "k", so that what it stores affects no other row. */
function inBucket(
  row: Pick<Parser, "limit" | "samples" | "shapes">,
  read: (input: Buffer, server: TestServer, path: string) => unknown,
  headers = {},
): Parser {
  const path = `/bucket-${buckets++}`;
  return {
    ...row,
    errors: [Refused],
    async setUp(server) {
      await send(server, "PUT", path, "", headers);
      await send(server, "PUT", `${path}/k`, ZIP);
    },
    read: (input, server) => read(input, server, path),
  };
}

const LOCKABLE = { "x-amz-bucket-object-lock-enabled": "true" };

function body(method: string, target: string, sample: string, limit = XML_BYTES, shapes = {}, headers = {}): Parser {
  const row = { limit, samples: [sample], shapes };
  return inBucket(row, (input, server, path) => send(server, method, path + target, input), headers);
}

function query(target: string, ...samples: string[]): Parser {
  // A parameter may come back as a header, and Node takes 16 KiB of those.
  return inBucket({ limit: URL_BYTES - KIB, samples }, (input, server, path) =>
    send(server, "GET", `${path}${target}?${asTarget(input.toString()).replaceAll("?", "%3F")}`),
  );
}

/** Only these headers are sent, since the others frame the request. */
function sendable(input: Buffer, path = ""): Record<string, string> {
  const lines = [...headerLines(input.toString().replaceAll("BUCKET", path))];
  const kept = lines.filter(([name]) => /^(x-amz-|if-|range$|content-(type|md5|encoding)$)/.test(name));
  return Object.fromEntries(kept.map(([name, value]) => [name, value.replace(/\s+/g, " ")]));
}

function headers(method: string, target: string, ...samples: string[]): Parser {
  return inBucket({ limit: HEADER_BYTES, samples }, (input, server, path) =>
    send(server, method, path + target, "", sendable(input, path)),
  );
}

const lifecycleRule = (id: number | string, filter: string) =>
  `<Rule><ID>${id}</ID><Status>Enabled</Status><Filter>${filter}</Filter><Expiration><Days>9</Days></Expiration></Rule>`;
const part = (number: number) =>
  `<Part><PartNumber>${number}</PartNumber><ETag>&quot;${"0".repeat(32)}&quot;</ETag><ChecksumCRC32>AAAAAA==</ChecksumCRC32></Part>`;
const field = (name: string, value: string) =>
  `--b\r\nContent-Disposition: form-data; name="${name}"\r\n\r\n${value}\r\n`;

export const REQUESTS: Parsers = {
  PutBucketLifecycleConfiguration: body(
    "PUT",
    "?lifecycle",
    `<LifecycleConfiguration>${lifecycleRule("i", `<And><Prefix>p</Prefix>${TAG}</And>`)}<Rule><Status>Disabled</Status><Expiration><Date>2100-01-01T00:00:00Z</Date></Expiration><NoncurrentVersionExpiration><NoncurrentDays>1</NoncurrentDays></NoncurrentVersionExpiration></Rule></LifecycleConfiguration>`,
    512 * KIB,
    {
      rules: (size) =>
        `<LifecycleConfiguration>${items(size - 50, (n) => lifecycleRule(n, TAG.replace("v<", `${"v".repeat(250)}<`)), size / 530)}</LifecycleConfiguration>`,
    },
  ),
  PutBucketCors: body(
    "PUT",
    "?cors",
    "<CORSConfiguration><CORSRule><AllowedOrigin>https://*.test</AllowedOrigin><AllowedMethod>GET</AllowedMethod><AllowedHeader>x-*</AllowedHeader><MaxAgeSeconds>1</MaxAgeSeconds></CORSRule></CORSConfiguration>",
    64 * KIB,
  ),
  PutObjectTagging: body("PUT", "/k?tagging", `<Tagging><TagSet>${TAG}</TagSet></Tagging>`),
  PutBucketVersioning: body(
    "PUT",
    "?versioning",
    "<VersioningConfiguration><Status>Suspended</Status></VersioningConfiguration>",
  ),
  PutObjectLockConfiguration: body(
    "PUT",
    "?object-lock",
    "<ObjectLockConfiguration><ObjectLockEnabled>Enabled</ObjectLockEnabled><Rule><DefaultRetention><Mode>GOVERNANCE</Mode><Days>1</Days></DefaultRetention></Rule></ObjectLockConfiguration>",
    XML_BYTES,
    {},
    LOCKABLE,
  ),
  PutObjectRetention: body(
    "PUT",
    "/k?retention",
    "<Retention><Mode>GOVERNANCE</Mode><RetainUntilDate>2100-01-01T00:00:00Z</RetainUntilDate></Retention>",
    XML_BYTES,
    {},
    LOCKABLE,
  ),
  PutBucketLogging: inBucket(
    {
      limit: XML_BYTES,
      samples: [
        "<BucketLoggingStatus><LoggingEnabled><TargetBucket>absent</TargetBucket><TargetPrefix>p</TargetPrefix></LoggingEnabled></BucketLoggingStatus>",
      ],
    },
    (input, server, path) =>
      send(server, "PUT", `${path}?logging`, input).catch(unlessRefusedFor("InvalidTargetBucket")),
  ),
  PutBucketNotificationConfiguration: inBucket(
    {
      limit: MIB,
      samples: [
        "<NotificationConfiguration><TopicConfiguration><Id>i</Id><Topic>arn:a</Topic><Event>s3:ObjectCreated:*</Event><Filter><S3Key><FilterRule><Name>prefix</Name><Value>a%3D</Value></FilterRule></S3Key></Filter></TopicConfiguration></NotificationConfiguration>",
      ],
    },
    (input, server, path) => send(server, "PUT", `${path}?notification`, input).catch(unlessRefusedFor("arn:a")),
  ),
  PutBucketWebsite: body(
    "PUT",
    "?website",
    "<WebsiteConfiguration><IndexDocument><Suffix>i</Suffix></IndexDocument><ErrorDocument><Key>e</Key></ErrorDocument><RoutingRules><RoutingRule><Condition><KeyPrefixEquals>a/</KeyPrefixEquals><HttpErrorCodeReturnedEquals>404</HttpErrorCodeReturnedEquals></Condition><Redirect><Protocol>https</Protocol><HostName>a.test</HostName><ReplaceKeyWith>k</ReplaceKeyWith></Redirect></RoutingRule></RoutingRules></WebsiteConfiguration>",
    64 * KIB,
  ),
  PutPublicAccessBlock: body(
    "PUT",
    "?publicAccessBlock",
    "<PublicAccessBlockConfiguration><BlockPublicAcls>true</BlockPublicAcls></PublicAccessBlockConfiguration>",
  ),
  PutObjectAcl: body(
    "PUT",
    "/k?acl",
    "<AccessControlPolicy><AccessControlList><Grant><Grantee><URI>http://acs.amazonaws.com/groups/global/AllUsers</URI></Grantee><Permission>READ</Permission></Grant></AccessControlList></AccessControlPolicy>",
  ),
  "SSE-C headers": headers(
    "PUT",
    "/new",
    `${SSE_C}algorithm: AES256\n${SSE_C}key: ${"A".repeat(43)}=\n${SSE_C}key-md5: cLyPS3KoaSFGi/joRB3OUQ==`,
  ),
  "x-amz-grant- headers": headers(
    "PUT",
    "/new",
    'x-amz-grant-read: uri="http://acs.amazonaws.com/groups/global/AllUsers"',
  ),
  DeleteObjects: body(
    "POST",
    "?delete",
    `<Delete><Quiet>false</Quiet><Object><Key>a</Key><VersionId>null</VersionId><Size>1</Size><LastModifiedTime>${DATE}</LastModifiedTime></Object></Delete>`,
    2 * MIB,
    {
      keys: (size) =>
        `<Delete>${items(size, (n) => `<Object><Key>${n}${"'".repeat(1000)}</Key></Object>`, size / 2100)}</Delete>`,
    },
  ),
  CompleteMultipartUpload: inBucket(
    {
      limit: 3 * MIB,
      samples: [`<CompleteMultipartUpload>${part(1)}</CompleteMultipartUpload>`],
      shapes: {
        parts: (size) =>
          `<CompleteMultipartUpload>${items(size, (n) => part(n + 1), size / 315)}</CompleteMultipartUpload>`,
      },
    },
    (input, server, path) =>
      send(server, "POST", `${path}/k?uploadId=${"0".repeat(48)}`, input).catch(unlessRefusedFor("NoSuchUpload")),
  ),
  PostObject: inBucket(
    {
      limit: 64 * KIB,
      samples: [
        `${field("key", `a/\${filename}`)}${field("x-amz-meta-a", "b")}${field("Content-Type", "a/b")}${field("success_action_redirect", "https://a.test/")}${field('file"; filename="f', "x")}--b--`,
      ],
    },
    async (input, { endpoint }, path) =>
      check(
        await rawRequest(endpoint, {
          method: "POST",
          path,
          body: input,
          headers: { "content-type": "multipart/form-data; boundary=b" },
        }),
      ),
    { "x-amz-acl": "public-read-write" },
  ),
  "a listing's query": query(
    "",
    "list-type=2&prefix=k&delimiter=/&start-after=a%20&encoding-type=url&max-keys=1&continuation-token=1.YQ",
    "versions&key-marker=k&version-id-marker=null",
    "uploads&key-marker=k&upload-id-marker=u&max-uploads=1",
  ),
  "GetObject's query": query(
    "/k",
    "partNumber=1&versionId=null&response-content-type=a/b&response-expires=0&x-amz-checksum-mode=ENABLED",
  ),
  "GetObject's headers": headers(
    "GET",
    "/k",
    `range: bytes=0-1\nif-none-match: "a"\nif-modified-since: ${DATE}\nx-amz-checksum-mode: ENABLED`,
  ),
  "PutObject's headers": headers(
    "PUT",
    "/new",
    "content-md5: 1B2M2Y8AsgTpgAmY7PhCfg==\nx-amz-checksum-crc32: AAAAAA==\ncontent-type: a/b\nx-amz-storage-class: STANDARD\nx-amz-meta-a: b",
  ),
  "CopyObject's headers": headers(
    "PUT",
    "/copy",
    `x-amz-copy-source: BUCKET/%6b?versionId=null\nx-amz-copy-source-if-modified-since: ${DATE}\nx-amz-metadata-directive: REPLACE`,
  ),
  "an object's key": inBucket({ limit: URL_BYTES, samples: ["a%20b/%C3%A9//c"] }, (input, server, path) =>
    send(server, "PUT", `${path}/k${asTarget(input.toString()).replaceAll("?", "%3F")}`, "x"),
  ),
  "signatures in a header or a query": inBucket(
    {
      limit: URL_BYTES,
      samples: [
        "?acl\nAWS KEY:c2ln",
        "?AWSAccessKeyId=KEY&Signature=c2ln&Expires=4102444800",
        "?a=b\nAWS4-HMAC-SHA256 Credential=KEY/DAY/r/s3/aws4_request, SignedHeaders=host;x-amz-date, Signature=0a",
        "?X-Amz-Algorithm=AWS4-HMAC-SHA256&X-Amz-Credential=KEY/DAY/r/s3/aws4_request&X-Amz-Date=TIME&X-Amz-Expires=60&X-Amz-SignedHeaders=host&X-Amz-Signature=0a",
      ],
    },
    async (input, { endpoint, credentials }, path) => {
      const time = new Date().toISOString().replace(/[-:]|\.\d+/g, "");
      const filled = input
        .toString()
        .replace("KEY", credentials.accessKeyId)
        .replace("DAY", time.slice(0, 8))
        .replace("TIME", time);
      const [search, header] = filled.split("\n");
      const date = header?.startsWith("AWS ") ? new Date().toUTCString() : time;
      const headers = header ? { authorization: headerValue(header), "x-amz-date": date } : {};
      const reply = await rawRequest(endpoint, { path: `${path}/k${asTarget(search)}`, headers });
      if (!reply.text.includes("SignatureDoesNotMatch")) check(reply);
    },
  ),
  "a link's path and query": inBucket(
    {
      limit: URL_BYTES,
      samples: ["?wrap=1&list=1&cursor=a&format=json", "k?path=a.txt&wrap=1", "?download&download-kind=tar.gz"],
    },
    async (input, { endpoint, credentials }, path) =>
      check(await rawRequest(endpoint, { path: `/s/${credentials.accessGrant}${path}/${asTarget(input.toString())}` })),
  ),
  "a zip's member": inBucket({ limit: MIB, samples: [ZIP] }, async (input, server, path) => {
    const key = `${path}/${sha256(input)}.zip`;
    await send(server, "PUT", key, input);
    check(
      await rawRequest(server.endpoint, { path: `/raw/${server.credentials.accessGrant}${key}?path=a.txt&wrap=1` }),
    );
  }),
  "POST /v1/access": inBucket(
    { limit: 4 * KIB, samples: ['{"access_grant":"GRANT","public":true}'] },
    async (input, server) => {
      const json = input.toString().replace("GRANT", server.credentials.accessGrant);
      check(await rawRequest(server.endpoint, { method: "POST", path: "/v1/access", body: json }));
    },
  ),
};

/** For a row whose valid input is refused only after it has been parsed. */
function unlessRefusedFor(cause: string) {
  return (error: Error) => {
    if (!(error instanceof Refused && error.message.includes(cause))) throw error;
  };
}
