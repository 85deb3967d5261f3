import { redactKey, redactText } from "../../base/redact.ts";
import type { CacheVerdict, LogRecord } from "../../services/logs/record.ts";
import type { Bucket } from "../../store/buckets.ts";
import type { RequestContext } from "../request-context.ts";
import type { Transfer } from "./metered.ts";
import { networkOf, redactLinkPath, redactQuery, redactReferer } from "./redact.ts";

const MAX_KEY_LENGTH = 1024;
const MAX_URL_LENGTH = 2048;
const MAX_HEADER_LENGTH = 512;

/** Reads our own member of a `Cache-Status` header (RFC 9211), which is the last. */
export function cacheVerdict(header: string | null): CacheVerdict | null {
  const ours = header?.split(",").at(-1);
  if (!ours) return null;
  if (/; hit\b/.test(ours)) return /origin-failed|stale-while/.test(ours) ? "stale" : "hit";
  if (ours.includes("fwd-status=304")) return "revalidated";
  return ours.includes("fwd=bypass") ? "bypass" : "miss";
}

function clipped(text: string, length: number): string {
  return text.length > length ? text.slice(0, length).toWellFormed() : text;
}

function storeOf({ settings: { mount } }: Bucket): string {
  return mount ? `${new URL(mount.endpoint).origin}/${mount.originBucket}` : "native";
}

export function recordOf(context: RequestContext, bucket: Bucket, response: Response, transfer: Transfer): LogRecord {
  const { request, url, trace } = context;
  const { principal, receivedAt, door } = trace;
  const header = (name: string, redact = redactText): string | null => {
    const value = request.headers.get(name);
    return value ? clipped(redact(value), MAX_HEADER_LENGTH) : null;
  };
  const connection = (name: string): string | null => {
    const value: unknown = request.cf && Reflect.get(request.cf, name);
    return typeof value === "string" && value ? value : null;
  };
  // Of a visitor from another project, the bucket's owner learns only a fingerprint.
  const own = principal?.projectId === bucket.projectId ? principal : undefined;
  const publicKeyId = principal?.key?.public ? principal.key.id : undefined;
  const path = door === "link" ? redactLinkPath(url.path) : redactText(url.path);
  return {
    v: 1,
    time: new Date(receivedAt).toISOString(),
    requestId: context.id,
    projectId: bucket.projectId,
    bucket: bucket.name,
    door,
    operation: trace.operation ?? null,
    method: request.method,
    host: clipped(redactText(url.hostname), MAX_HEADER_LENGTH),
    url: clipped(path + redactQuery(url.search), MAX_URL_LENGTH),
    key: trace.key ? clipped(redactKey(trace.key, publicKeyId), MAX_KEY_LENGTH) : null,
    versionId: trace.versionId ? clipped(redactText(trace.versionId), MAX_HEADER_LENGTH) : null,
    range: header("range"),
    status: response.status,
    errorCode: trace.errorCode ?? null,
    bytesSent: transfer.bytesSent,
    complete: transfer.complete,
    objectSize: trace.objectSize ?? null,
    firstByteMs: transfer.firstByteAt - receivedAt,
    totalMs: transfer.endedAt - receivedAt,
    cacheStatus: cacheVerdict(response.headers.get("cache-status")),
    store: storeOf(bucket),
    dataCentre: connection("colo"),
    clientAddress: networkOf(context.address),
    referer: header("referer", redactReferer),
    userAgent: header("user-agent"),
    origin: header("origin", redactReferer),
    accessKeyId: own?.key && !own.key.public ? own.key.id : null,
    fingerprint: principal?.fingerprint ?? null,
    macaroonHead: own?.head ?? null,
    signatureVersion: trace.signature?.version ?? null,
    authType: trace.signature?.place ?? null,
    httpVersion: connection("httpProtocol"),
    tlsVersion: connection("tlsVersion"),
    tlsCipher: connection("tlsCipher"),
  };
}
