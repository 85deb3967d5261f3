import { Buffer } from "node:buffer";
import { ServiceError } from "../../base/errors.ts";
import { wordDecoder } from "../../base/http/encoded-words.ts";
import { type Attributes, CONTENT_HEADERS } from "../../store/objects.ts";
import type { WriteCondition } from "../../store/store.ts";
import { aclInHeaders } from "./acl.ts";
import { parseObjectExpires } from "./object-expires.ts";
import { lockFromHeaders } from "./object-lock.ts";
import { type Fields, invalidArgument } from "./request.ts";
import { tagsFromHeader } from "./tags.ts";
import { notImplemented } from "./unsupported.ts";

const MAX_METADATA_BYTES = 2048;
const MAX_CONTENT_HEADER_BYTES = 8192;
const META = "x-amz-meta-";
/** The classes whose objects can be read at once. */
const STORAGE_CLASSES = [
  "STANDARD",
  "REDUCED_REDUNDANCY",
  "STANDARD_IA",
  "ONEZONE_IA",
  "INTELLIGENT_TIERING",
  "GLACIER_IR",
];
const ARCHIVE_CLASSES = ["GLACIER", "DEEP_ARCHIVE"];

/** A form field or a query parameter can hold characters that a header cannot. */
export function checkHeaderValue(name: string, value: string): string {
  if (/[^\t\x20-\x7e\x80-\uffff]/.test(value))
    throw invalidArgument(name, value, `${name} cannot hold a control character.`);
  return value;
}

function checkSize(what: string, pairs: [string, string][], limit: number): void {
  const size = pairs.reduce((sum, [name, value]) => sum + Buffer.byteLength(name + value), 0);
  if (size <= limit) return;
  throw new ServiceError("MetadataTooLarge", `An object's ${what} may have ${limit} bytes, and these have ${size}.`);
}

function contentHeaders(fields: Fields): Attributes["headers"] {
  const pairs: [string, string][] = [];
  for (const name of CONTENT_HEADERS) {
    let value = fields.get(name);
    // aws-chunked describes the transfer, not the object.
    if (name === "content-encoding")
      value = value
        ?.split(",")
        .filter((each) => each.trim().toLowerCase() !== "aws-chunked")
        .join(",")
        .trim();
    if (value) pairs.push([name, checkHeaderValue(name, value)]);
  }
  checkSize("content headers", pairs, MAX_CONTENT_HEADER_BYTES);
  return Object.fromEntries(pairs);
}

function userMetadata(fields: Fields): Attributes["metadata"] {
  const decode = wordDecoder();
  const pairs: [string, string][] = [];
  for (const [name, value] of fields) {
    if (!name.startsWith(META)) continue;
    if (!/^[\w!#$%&'*+.^`|~-]+$/.test(name))
      throw invalidArgument(name, value, "A metadata name must be a valid header name.");
    pairs.push([name.slice(META.length), decode(value)]);
  }
  checkSize("metadata names and values", pairs, MAX_METADATA_BYTES);
  return Object.fromEntries(pairs);
}

/** Undefined for STANDARD. */
function storageClassOf(name: string | undefined): string | undefined {
  if (!name || name === "STANDARD") return undefined;
  if (STORAGE_CLASSES.includes(name)) return name;
  if (ARCHIVE_CLASSES.includes(name)) throw notImplemented(`The archive storage class ${name} is`);
  throw new ServiceError("InvalidStorageClass", `The storage class must be one of ${STORAGE_CLASSES.join(", ")}.`);
}

/** What headers, or a form's fields, say about a new object. */
export function attributesOf(fields: Fields): Attributes {
  const metadata = userMetadata(fields);
  return {
    headers: contentHeaders(fields),
    metadata,
    tags: tagsFromHeader(fields.get("x-amz-tagging")),
    acl: aclInHeaders(fields)?.acl,
    expiresAt: parseObjectExpires(metadata["object-expires"] ?? metadata["storj-expires"], Date.now()),
    storageClass: storageClassOf(fields.get("x-amz-storage-class")),
    ...lockFromHeaders(fields),
  };
}

/** Reads If-Match and If-None-Match. `prefix` selects the conditions on a rename's source. */
export function conditionOf(fields: Fields, prefix = ""): WriteCondition | undefined {
  if (fields.has(`${prefix}if-unmodified-since`)) throw notImplemented("A write that depends on a date is");
  const [ifMatch, ifNoneMatch] = [fields.get(`${prefix}if-match`), fields.get(`${prefix}if-none-match`)];
  return ifMatch === undefined && ifNoneMatch === undefined ? undefined : { ifMatch, ifNoneMatch };
}
