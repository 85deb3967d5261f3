import * as v from "valibot";
import { count, openEnum, time } from "./fields.ts";

const text = v.string();
const textOrNull = v.nullable(text);

/** Format 1 of an access log record. Every field is always there, so that each file has the same columns. */
export const logRecord = v.object({
  v: count,
  time,
  requestId: text,
  projectId: text,
  bucket: text,
  door: openEnum(["s3", "link", "site", "api"]),
  operation: textOrNull,
  method: text,
  host: text,
  url: text,
  key: textOrNull,
  versionId: textOrNull,
  range: textOrNull,
  status: count,
  errorCode: textOrNull,
  bytesSent: v.nullable(count),
  complete: v.nullable(v.boolean()),
  objectSize: v.nullable(count),
  firstByteMs: v.number(),
  totalMs: v.number(),
  cacheStatus: v.nullable(openEnum(["hit", "stale", "revalidated", "miss", "bypass"])),
  store: text,
  dataCentre: textOrNull,
  clientAddress: text,
  referer: textOrNull,
  userAgent: textOrNull,
  origin: textOrNull,
  accessKeyId: textOrNull,
  fingerprint: textOrNull,
  macaroonHead: textOrNull,
  signatureVersion: textOrNull,
  authType: textOrNull,
  httpVersion: textOrNull,
  tlsVersion: textOrNull,
  tlsCipher: textOrNull,
});

/** A record as it is stored and delivered. */
export type LogRecord = v.InferInput<typeof logRecord>;
