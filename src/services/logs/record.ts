export type CacheVerdict = "hit" | "stale" | "revalidated" | "miss" | "bypass";

/** Format 1 of a record. Every field is always there, so that a reader finds the same columns in each file. */
export interface LogRecord {
  v: 1;
  time: string;
  requestId: string;
  projectId: string;
  bucket: string;
  door: "s3" | "link" | "site" | "api";
  operation: string | null;
  method: string;
  host: string;
  url: string;
  key: string | null;
  versionId: string | null;
  range: string | null;
  status: number;
  errorCode: string | null;
  bytesSent: number | null;
  complete: boolean | null;
  objectSize: number | null;
  firstByteMs: number;
  totalMs: number;
  cacheStatus: CacheVerdict | null;
  store: string;
  dataCentre: string | null;
  clientAddress: string;
  referer: string | null;
  userAgent: string | null;
  origin: string | null;
  accessKeyId: string | null;
  fingerprint: string | null;
  macaroonHead: string | null;
  signatureVersion: string | null;
  authType: string | null;
  httpVersion: string | null;
  tlsVersion: string | null;
  tlsCipher: string | null;
}

/** A record once its Ledger has numbered it. A tenant's numbers start at 1 and have no gaps. */
export interface NumberedRecord extends LogRecord {
  sequence: number;
}

export function parseLines<Parsed extends LogRecord>(text: string): Parsed[] {
  return text.split("\n").flatMap((line) => (line ? [JSON.parse(line)] : []));
}

export function toLines(records: readonly LogRecord[]): string {
  return records.map((record) => `${JSON.stringify(record)}\n`).join("");
}
