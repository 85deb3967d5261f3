import { ServiceError } from "../../../base/errors.ts";
import { type ReplyHeaders, verbatim } from "../../../base/http/body.ts";
import { httpDate, judgeRead, preconditionFailed, rangeApplies } from "../../../base/http/conditionals.ts";
import type { Content } from "../../../base/http/markup.ts";
import {
  type ByteRange,
  contentRange,
  parseRanges,
  type RangeSpec,
  resolveRange,
  unsatisfiableRange,
} from "../../../base/http/range.ts";
import { forbidTransforms } from "../../../base/http/transforms.ts";
import type { Checksum } from "../../../base/integrity/checksum.ts";
import type { ReadOptions, StoredObject } from "../../../store/store.ts";
import { MAX_PARTS } from "../../../store/uploads/upload.ts";
import { checkHeaderValue } from "../attributes.ts";
import { checksumField, checksumHeaders } from "../body/checksums.ts";
import { customerKeyOf, Encryption, SSE } from "../encryption.ts";
import { objectHeaders, validatorHeaders } from "../object-headers.ts";
import { type ObjectCall, operation, type ReadCall } from "../operation.ts";
import { mayReadTags } from "../permit.ts";
import { invalidArgument, pageSize, wholeNumber } from "../request.ts";
import { xmlReply } from "../respond.ts";
import { elements, repeated } from "../xml/write.ts";

const OVERRIDABLE = [
  "cache-control",
  "content-disposition",
  "content-encoding",
  "content-language",
  "content-type",
  "expires",
];
const PARAMETERS = ["versionId", "partNumber", ...OVERRIDABLE.map((name) => `response-${name}`)];
const ATTRIBUTES = ["ETag", "Checksum", "ObjectParts", "StorageClass", "ObjectSize"];

/** As at AWS, a malformed range, or several, gets the whole object. */
function rangeOf({ headers }: ObjectCall): RangeSpec | undefined {
  const header = headers.get("range");
  const specs = header === undefined ? undefined : parseRanges(header);
  return specs?.length === 1 ? specs[0] : undefined;
}

function readOptionsOf(call: ObjectCall): ReadOptions {
  const partNumber = wholeNumber("partNumber", call.query.get("partNumber"), 1, MAX_PARTS);
  const range = rangeOf(call);
  const sse = call.headers.get(SSE);
  if (sse) throw invalidArgument(SSE, sse, `${SSE} is for writing an object. A read does not take it.`);
  if (partNumber && range) throw new ServiceError("InvalidRequest", "A request cannot have both Range and partNumber.");
  return {
    partNumber,
    encrypted: true,
    bytes: call.method === "GET" ? (range ?? "all") : undefined,
    cache: call.payload.presigned || !call.principal ? "shared" : "private",
  };
}

function selectedBytes(call: ReadCall): ByteRange | undefined {
  const { info, part } = call.object;
  if (part) return part.size > 0 || info.size > 0 ? { offset: part.offset, length: part.size } : undefined;
  const spec = rangeOf(call);
  if (!spec || !rangeApplies(call.headers, info)) return undefined;
  const range = resolveRange(spec, info.size);
  if (!range) throw unsatisfiableRange(info.size);
  return range;
}

/** A checksum is sent only when it covers just the bytes that are. */
function checksumFor({ info, part }: StoredObject, range: ByteRange | undefined): Checksum | undefined {
  if (part && info.partsCount)
    return info.checksum && part.checksum ? { ...info.checksum, value: part.checksum } : undefined;
  return !range || range.length === info.size ? info.checksum : undefined;
}

function overrides({ query, principal, context }: ReadCall): ReplyHeaders {
  const headers: ReplyHeaders = {};
  for (const name of context.url.search ? OVERRIDABLE : []) {
    const value = query.get(`response-${name}`);
    if (value === null) continue;
    if (!principal) throw new ServiceError("InvalidRequest", "Only a signed request can override response headers.");
    headers[name] = checkHeaderValue(`response-${name}`, value);
  }
  return headers;
}

/** Decides all of the reply but its bytes. */
function plan(call: ReadCall, encryption: Encryption): { status: number; headers: ReplyHeaders; range?: ByteRange } {
  const { info, part } = call.object;
  const verdict = judgeRead(call.headers, info);
  if (verdict === "not-modified") return { status: 304, headers: validatorHeaders(info) };
  if (verdict) throw preconditionFailed(verdict);
  const range = selectedBytes(call);
  const headers = Object.assign(objectHeaders(info), encryption.headers, overrides(call));
  if (call.headers.get("x-amz-checksum-mode") === "ENABLED")
    Object.assign(headers, checksumHeaders(checksumFor(call.object, range)));
  if (headers["x-amz-tagging-count"] && !mayReadTags(call, call.bucket, info))
    headers["x-amz-tagging-count"] = undefined;
  if (part) headers["x-amz-mp-parts-count"] = info.partsCount?.toString();
  if (range?.length) headers["content-range"] = contentRange(range, info.size);
  headers["content-length"] = String(range?.length ?? info.size);
  forbidTransforms(call.context.request, headers);
  return { status: range?.length ? 206 : 200, headers, range };
}

async function send(stored: ReadCall): Promise<Response> {
  let reading = false;
  try {
    const encryption = Encryption.of(stored.object.info, customerKeyOf(stored));
    const call = { ...stored, object: encryption.decrypt(stored.object) };
    const { status, headers, range } = plan(call, encryption);
    reading = call.method === "GET" && status !== 304;
    const body = reading ? await call.object.read(range) : null;
    headers["cache-status"] = call.object.cacheStatus?.();
    return verbatim(body, status, headers);
  } finally {
    if (!reading) stored.object.release?.();
  }
}

export const getObject = operation({
  method: "GET",
  on: "content",
  parameters: PARAMETERS,
  needs: "read",
  readOptions: readOptionsOf,
  run: send,
});

export const headObject = operation({
  method: "HEAD",
  on: "content",
  parameters: PARAMETERS,
  needs: "read",
  readOptions: readOptionsOf,
  run: send,
});

async function objectParts({ bucket, headers, object: { info } }: ReadCall, encryption: Encryption): Promise<Content> {
  const limit = pageSize("x-amz-max-parts", headers.get("x-amz-max-parts"));
  const after = wholeNumber("x-amz-part-number-marker", headers.get("x-amz-part-number-marker")) ?? 0;
  const parts = await bucket.store.parts(info, after, limit);
  const last = parts.at(-1)?.number;
  const algorithm = info.checksum?.algorithm;
  return [
    elements({
      PartsCount: info.partsCount,
      PartNumberMarker: after,
      NextPartNumberMarker: last,
      MaxParts: limit,
      IsTruncated: last !== undefined && last < (info.partsCount ?? 0),
    }),
    repeated("Part", parts, ({ number, size, checksum: value }) =>
      elements({
        PartNumber: number,
        Size: size,
        ...checksumField(algorithm && value ? encryption.checksum({ algorithm, value }) : undefined),
      }),
    ),
  ];
}

export const getObjectAttributes = operation({
  method: "GET",
  on: "content",
  subresource: "attributes",
  parameters: ["versionId"],
  needs: "read",
  readOptions: () => ({ encrypted: true }),
  async run(call) {
    const header = call.headers.get("x-amz-object-attributes") ?? "";
    const asked = new Set(header.split(",").map((name) => name.trim()));
    if ([...asked].some((name) => !ATTRIBUTES.includes(name))) {
      throw invalidArgument(
        "x-amz-object-attributes",
        header,
        `x-amz-object-attributes must list some of ${ATTRIBUTES.join(", ")}.`,
      );
    }
    const { info } = call.object;
    const { etag, size, partsCount, modified, versionId } = info;
    const encryption = Encryption.of(info, customerKeyOf(call));
    const checksum = encryption.checksum(info.checksum);
    const all = {
      ETag: etag,
      Checksum: checksum && elements({ ...checksumField(checksum), ChecksumType: checksum.type }),
      ObjectParts: partsCount && asked.has("ObjectParts") ? await objectParts(call, encryption) : undefined,
      StorageClass: info.storageClass ?? "STANDARD",
      ObjectSize: size,
    };
    const fields = Object.fromEntries(Object.entries(all).filter(([name]) => asked.has(name)));
    return xmlReply("GetObjectAttributesResponse", elements(fields), {
      "last-modified": httpDate(modified),
      "x-amz-version-id": versionId,
    });
  },
});
