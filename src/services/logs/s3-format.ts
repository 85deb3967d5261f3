import { encodePath } from "../../base/http/url.ts";
import type { LogRecord } from "./record.ts";

/** GoAccess reads a line into 4,096 bytes, and rejects what spills over. */
const MAX_LINE_LENGTH = 4000;
const MAX_WORD_LENGTH = 128;

const PROTOCOLS = { s3: "REST", api: "REST", link: "LINK", site: "WEBSITE" };

/** AWS's word for what an operation acts on, where that is not the rest of the operation's name. */
const RESOURCES = new Map([
  ["CreateBucket", "BUCKET"],
  ["ListObjects", "BUCKET"],
  ["ListObjectsV2", "BUCKET"],
  ["ListObjectVersions", "BUCKETVERSIONS"],
  ["DeleteObjects", "MULTI_OBJECT_DELETE"],
  ["CreateMultipartUpload", "UPLOADS"],
  ["ListMultipartUploads", "UPLOADS"],
  ["UploadPart", "PART"],
  ["UploadPartCopy", "PART"],
  ["CompleteMultipartUpload", "UPLOAD"],
  ["AbortMultipartUpload", "UPLOAD"],
  ["ListParts", "UPLOAD"],
  ["GetBucketLogging", "LOGGING_STATUS"],
  ["PutBucketLogging", "LOGGING_STATUS"],
  ["GetObjectAcl", "ACL"],
  ["PutObjectAcl", "ACL"],
]);

function operationOf({ door, method, operation, key }: LogRecord): string {
  const name = operation ?? (key ? "Object" : "Bucket");
  const rest = name.replace(
    /^(Get|Head|Put|Post|Delete|Copy)(Bucket(?=.))?|(?<=Lifecycle|Notification)Configuration$/g,
    "",
  );
  const resource = RESOURCES.get(name) ?? rest.replace(/(?<=[a-z])(?=[A-Z])/g, "_").toUpperCase();
  return `${PROTOCOLS[door]}.${/^CopyObject$|PartCopy$/.test(name) ? "COPY" : method}.${resource}`;
}

/** Percent-encodes what `unsafe` matches, and cuts between escapes. */
function escaped(text: string | null, unsafe: RegExp, length: number): string {
  const whole = (text ?? "").toWellFormed().replace(unsafe, encodeURIComponent);
  return (whole.length > length ? whole.slice(0, length).replace(/%.?$/, "") : whole) || "-";
}

const word = (text: string | null, length = MAX_WORD_LENGTH): string => escaped(text, /[^!-~]|["\\]/gu, length);
const phrase = (text: string | null, length: number): string => escaped(text?.trim() ?? "", /[^ -~]|["\\]/gu, length);

function timeOf(iso: string): string {
  const [, day, month, year, clock] = new Date(iso).toUTCString().split(" ");
  return `[${day}/${month}/${year}:${clock} +0000]`;
}

/** A record as a line of AWS's server access log. Nothing that a client sent can add a field or a line. */
export function s3LogLine(record: LogRecord): string {
  const before = [
    record.projectId,
    record.bucket,
    timeOf(record.time),
    record.clientAddress,
    record.accessKeyId ?? record.fingerprint ?? "-",
    record.requestId,
    word(operationOf(record)),
    record.key ? encodePath(record.key.toWellFormed()).slice(0, 3 * 1024) : "-",
  ];
  const outcome = [
    record.status,
    record.errorCode ?? "-",
    record.bytesSent || "-",
    record.objectSize ?? "-",
    record.totalMs,
    record.firstByteMs,
  ];
  const after = [
    word(record.versionId),
    word(record.dataCentre),
    word(record.signatureVersion),
    word(record.tlsCipher),
    word(record.authType),
    word(record.host),
    word(record.tlsVersion),
    "-",
    "-",
  ];
  const line = (room: number): string => {
    const request = `"${word(record.method)} ${word(record.url, 2 * room)} ${word(record.httpVersion ?? "HTTP/1.1")}"`;
    const client = [`"${phrase(record.referer, room)}"`, `"${phrase(record.userAgent, room)}"`];
    return `${[...before, request, ...outcome, ...client, ...after].join(" ")}\n`;
  };
  const whole = line(MAX_LINE_LENGTH);
  return whole.length <= MAX_LINE_LENGTH ? whole : line(Math.max(1, (MAX_LINE_LENGTH - line(1).length) >> 2));
}
