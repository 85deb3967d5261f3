import { Buffer } from "node:buffer";
import { type Content, markup } from "../../../base/http/markup.ts";
import { encodePath } from "../../../base/http/url.ts";
import { quoteEtag } from "../../../base/integrity/etag.ts";
import type { ObjectSummary } from "../../../store/objects.ts";
import type { Listing, ListQuery } from "../../../store/store.ts";
import { type BucketCall, operation } from "../operation.ts";
import { initiatorElements, ownerElements } from "../owner.ts";
import { checkKeyLength, invalidArgument, isTrue, pageSize } from "../request.ts";
import { xmlReply } from "../respond.ts";
import { element, elements, repeated, xmlTime } from "../xml/write.ts";

const LISTING = { method: "GET", on: "bucket", needs: "list", byPrefix: true, byBucketAcl: true } as const;
const SHARED = ["prefix", "delimiter", "encoding-type"];
const TOKEN_FORMAT = "1.";

/** What the four listings have in common: their parameters, and how a page repeats them. */
class Page {
  readonly query: ListQuery;
  private readonly encoding: string | undefined;

  constructor({ query }: BucketCall, limitName: string, after: string | null | undefined) {
    this.encoding = query.get("encoding-type") || undefined;
    if (this.encoding && this.encoding !== "url")
      throw invalidArgument("encoding-type", this.encoding, 'encoding-type must be "url".');
    const [prefix, delimiter] = [query.get("prefix") ?? "", query.get("delimiter") || undefined];
    checkKeyLength(prefix);
    this.query = { prefix, delimiter, after: after || undefined, limit: pageSize(limitName, query.get(limitName)) };
  }

  encode(text: string | null | undefined): string | undefined {
    return text && this.encoding ? encodePath(text) : (text ?? undefined);
  }

  frame({ folders, next }: Listing<unknown>, fields: Record<string, Content>, entries: Content): Content {
    const { prefix, delimiter } = this.query;
    const common = { Prefix: this.encode(prefix), Delimiter: this.encode(delimiter), EncodingType: this.encoding };
    return [
      elements({ ...common, ...fields, IsTruncated: next !== undefined }),
      entries,
      repeated("CommonPrefixes", folders, (folder) => element("Prefix", this.encode(folder))),
    ];
  }

  object({ key, modified, etag, size, checksum, storageClass = "STANDARD" }: ObjectSummary, owner: Content): Content {
    const scheme =
      checksum &&
      markup`<ChecksumAlgorithm>${checksum.algorithm}</ChecksumAlgorithm><ChecksumType>${checksum.type}</ChecksumType>`;
    return markup`<Key>${this.encode(key)}</Key><LastModified>${xmlTime(modified)}</LastModified><ETag>${quoteEtag(etag)}</ETag>${scheme}<Size>${size}</Size>${owner}<StorageClass>${storageClass}</StorageClass>`;
  }
}

export const listObjects = operation({
  ...LISTING,
  parameters: [...SHARED, "marker", "max-keys"],
  async run(call) {
    const page = new Page(call, "max-keys", call.query.get("marker"));
    const listing = await call.bucket.store.list(page.query);
    const owner = element("Owner", ownerElements(call));
    const fields = {
      Name: call.bucketName,
      // The Java SDK decodes this field and pages by it, and botocore leaves it be. So only what decoding would spoil is encoded.
      Prefix: page.query.prefix.replace(/[%+]/g, (mark) => page.encode(mark) ?? mark),
      Marker: page.encode(page.query.after ?? ""),
      NextMarker: page.encode(listing.next?.after),
      MaxKeys: page.query.limit,
    };
    return xmlReply(
      "ListBucketResult",
      page.frame(
        listing,
        fields,
        repeated("Contents", listing.entries, (entry) => page.object(entry, owner)),
      ),
    );
  },
});

function tokenAfter(key: string): string {
  return TOKEN_FORMAT + Buffer.from(key).toString("base64url");
}

function keyOfToken(token: string): string {
  const key = Buffer.from(token.slice(TOKEN_FORMAT.length), "base64url").toString();
  if (tokenAfter(key) === token) return key;
  throw invalidArgument("continuation-token", token, "The continuation token provided is incorrect.");
}

export const listObjectsV2 = operation({
  ...LISTING,
  subresource: "list-type",
  parameters: [...SHARED, "continuation-token", "start-after", "max-keys", "fetch-owner"],
  async run(call) {
    const { query } = call;
    const token = query.get("continuation-token");
    const page = new Page(call, "max-keys", token ? keyOfToken(token) : query.get("start-after"));
    const listing = await call.bucket.store.list(page.query);
    const owner = isTrue(query.get("fetch-owner")) && element("Owner", ownerElements(call));
    const fields = {
      Name: call.bucketName,
      StartAfter: page.encode(query.get("start-after")),
      ContinuationToken: token,
      NextContinuationToken: listing.next && tokenAfter(listing.next.after),
      KeyCount: listing.entries.length + listing.folders.length,
      MaxKeys: page.query.limit,
    };
    return xmlReply(
      "ListBucketResult",
      page.frame(
        listing,
        fields,
        repeated("Contents", listing.entries, (entry) => page.object(entry, owner)),
      ),
    );
  },
});

export const listObjectVersions = operation({
  ...LISTING,
  subresource: "versions",
  parameters: [...SHARED, "key-marker", "version-id-marker", "max-keys"],
  async run(call) {
    const page = new Page(call, "max-keys", call.query.get("key-marker"));
    const afterVersionId = call.query.get("version-id-marker") || undefined;
    if (afterVersionId && !page.query.after) {
      throw invalidArgument("version-id-marker", afterVersionId, "A version-id marker needs a key marker.");
    }
    const listing = await call.bucket.store.listVersions({ ...page.query, afterVersionId });
    const owner = element("Owner", ownerElements(call));
    const entries = listing.entries.map((version) => {
      const identity = elements({ VersionId: version.versionId ?? "null", IsLatest: version.latest });
      if (!version.deleteMarker) return element("Version", [page.object(version, owner), identity]);
      return element("DeleteMarker", [
        elements({ Key: page.encode(version.key), LastModified: xmlTime(version.modified) }),
        identity,
        owner,
      ]);
    });
    const fields = {
      Name: call.bucketName,
      KeyMarker: page.encode(page.query.after ?? ""),
      VersionIdMarker: afterVersionId ?? "",
      NextKeyMarker: page.encode(listing.next?.after),
      NextVersionIdMarker: listing.next?.id,
      MaxKeys: page.query.limit,
    };
    return xmlReply("ListVersionsResult", page.frame(listing, fields, entries));
  },
});

export const listMultipartUploads = operation({
  ...LISTING,
  subresource: "uploads",
  parameters: [...SHARED, "key-marker", "upload-id-marker", "max-uploads"],
  async run(call) {
    const page = new Page(call, "max-uploads", call.query.get("key-marker"));
    const afterUploadId = call.query.get("upload-id-marker") || undefined;
    const listing = await call.bucket.store.uploads.list({ ...page.query, afterUploadId });
    const entries = repeated(
      "Upload",
      listing.entries,
      ({ key, uploadId, initiated, initiator, scheme, storageClass }) =>
        elements({
          Key: page.encode(key),
          UploadId: uploadId,
          Initiator: initiatorElements({ initiator }),
          Owner: initiatorElements({ initiator }),
          StorageClass: storageClass ?? "STANDARD",
          Initiated: xmlTime(initiated),
          ChecksumAlgorithm: scheme?.algorithm,
          ChecksumType: scheme?.type,
        }),
    );
    const fields = {
      Bucket: call.bucketName,
      KeyMarker: page.encode(page.query.after ?? ""),
      UploadIdMarker: afterUploadId ?? "",
      NextKeyMarker: page.encode(listing.next?.after),
      NextUploadIdMarker: listing.next?.id,
      MaxUploads: page.query.limit,
    };
    return xmlReply("ListMultipartUploadsResult", page.frame(listing, fields, entries));
  },
});
