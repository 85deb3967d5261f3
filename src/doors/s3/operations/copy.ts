import { refusalOf } from "../../../access/authorise.ts";
import { ServiceError } from "../../../base/errors.ts";
import { percentDecode } from "../../../base/http/url.ts";
import { quoteEtag } from "../../../base/integrity/etag.ts";
import { copiedBytes } from "../../../store/copied-bytes.ts";
import type { Attributes } from "../../../store/objects.ts";
import { attributesOf, conditionOf } from "../attributes.ts";
import { askedAlgorithm, checksumField } from "../body/checksums.ts";
import { COPY_SOURCE, openSource } from "../copy-source.ts";
import { Encryption, SOURCE_SSE_C, SSE, SSE_C } from "../encryption.ts";
import { writtenHeaders } from "../object-headers.ts";
import { type ObjectCall, operation } from "../operation.ts";
import { inheritedExpiry, permitAttributes, permitRename } from "../permit.ts";
import { checkKeyLength, checkNewKey, type Fields, invalidArgument, splitPath } from "../request.ts";
import { ok, xmlReply } from "../respond.ts";
import { notImplemented } from "../unsupported.ts";
import { elements, xmlTime } from "../xml/write.ts";

const RENAME_SOURCE = "x-amz-rename-source";
/** Each of these changes the object, so it allows a copy onto itself that keeps its metadata. */
const CHANGING_HEADERS = [
  "x-amz-storage-class",
  "x-amz-website-redirect-location",
  "x-amz-checksum-algorithm",
  SSE,
  `${SSE_C}key`,
  `${SOURCE_SSE_C}key`,
];

function replaces(headers: Fields, directive: string): boolean {
  const value = headers.get(directive) ?? "COPY";
  if (value !== "COPY" && value !== "REPLACE")
    throw invalidArgument(directive, value, `${directive} is COPY or REPLACE.`);
  return value === "REPLACE";
}

/** An ACL, a lock, a redirect, a storage class and encryption are never copied. */
function inherited({ headers, metadata }: Attributes, stated: Attributes): Partial<Attributes> {
  const redirect = "x-amz-website-redirect-location";
  return { headers: { ...headers, [redirect]: stated.headers[redirect] }, metadata };
}

export const copyObject = operation({
  method: "PUT",
  on: "object",
  header: COPY_SOURCE,
  slow: true,
  needs: "write",
  byBucketAcl: true,
  async run(call) {
    const { bucket, key, headers, context } = call;
    checkNewKey(key);
    const newMetadata = replaces(headers, "x-amz-metadata-directive");
    const newTags = replaces(headers, "x-amz-tagging-directive");
    const encryption = Encryption.forWrite(call);
    const stated = { ...attributesOf(headers), ...encryption.attributes };
    // Without REPLACE, the header's tags are not the ones that the copy gets.
    const permitted = permitAttributes(call, key, newTags ? stated : { ...stated, tags: undefined });
    const source = await openSource(call, { tags: !newTags });
    const itself = source.asked.bucketName === bucket.name && source.asked.key === key && !source.asked.versionId;
    if (itself && !newMetadata && !newTags && !CHANGING_HEADERS.some((name) => headers.has(name))) {
      throw new ServiceError(
        "InvalidRequest",
        "This copy request is illegal because it copies an object to itself without changing its metadata or tags.",
      );
    }
    const attributes = {
      ...permitted,
      ...(!newMetadata && { ...inherited(source.info, stated), expiresAt: inheritedExpiry(call, source.info) }),
      ...(!newTags && { tags: source.info.tags }),
    };
    // A copy that encrypts or decrypts takes time, and must not undo a write that replaces its source meanwhile.
    const rewrites = itself && (attributes.customerEncryption ?? source.info.customerEncryption);
    const unchanged = rewrites ? { ifMatch: quoteEtag(source.info.etag) } : undefined;
    const write = { key, attributes, condition: conditionOf(headers) ?? unchanged };
    const algorithm = askedAlgorithm(headers) ?? source.info.checksum?.algorithm;
    const info = attributes.customerEncryption
      ? await bucket.store.put({ ...write, via: "Copy" }, encryption.encrypt(copiedBytes(source, algorithm)))
      : await bucket.store.copy(source, write, algorithm);
    context.trace.objectSize = info.size;
    const { etag, modified } = info;
    const checksum = encryption.checksum(info.checksum);
    return xmlReply(
      "CopyObjectResult",
      elements({
        LastModified: xmlTime(modified),
        ETag: quoteEtag(etag),
        ...checksumField(checksum),
        ChecksumType: checksum?.type,
      }),
      { ...writtenHeaders(info), ...encryption.headers, "x-amz-copy-source-version-id": source.info.versionId },
    );
  },
});

/** AWS gives the source as `/bucket/key`, as `bucket/key` and as the key alone. The last two can be ambiguous. */
async function renameSource({ headers, bucket, principal, context }: ObjectCall): Promise<string> {
  const header = headers.get(RENAME_SOURCE) ?? "";
  const path = percentDecode(header);
  const [first, rest] = splitPath(path);
  const key = first === bucket.name && rest ? rest : path.replace(/^\//, "");
  const unclear = (): Error =>
    invalidArgument(RENAME_SOURCE, header, `${RENAME_SOURCE} must be /${bucket.name}/KEY, URL-encoded.`);
  if (!key) throw unclear();
  checkKeyLength(key);
  if (key === path || path.startsWith("/") || refusalOf(principal, { permission: "read", bucket, key: path, context }))
    return key;
  const [twin] = (await bucket.store.list({ prefix: path, limit: 1 })).entries;
  if (twin?.key === path) throw unclear();
  return key;
}

export const renameObject = operation({
  method: "PUT",
  on: "object",
  subresource: "renameObject",
  needs: "write",
  async run(call) {
    const { bucket, key, headers } = call;
    checkNewKey(key);
    const from = await renameSource(call);
    const { keepAcl } = await permitRename(call, from);
    if (headers.has("if-modified-since") || headers.has(`${RENAME_SOURCE}-if-modified-since`)) {
      throw notImplemented("A rename that depends on a date is");
    }
    if ([...headers.keys()].some((name) => /^x-amz-(acl$|grant-|tagging$|meta-)/.test(name))) {
      throw notImplemented("A rename that also sets an ACL, tags or metadata is");
    }
    const conditions = { condition: conditionOf(headers), sourceCondition: conditionOf(headers, `${RENAME_SOURCE}-`) };
    const info = await bucket.store.rename({ from, to: key, keepAcl, ...conditions });
    return ok({ etag: quoteEtag(info.etag), ...writtenHeaders(info) });
  },
});
