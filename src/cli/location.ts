import { CliError, EXIT } from "../local/failure.ts";

/** A bucket, or an object or prefix in one. For the whole bucket, `key` is empty. */
export interface Location {
  bucket: string;
  key: string;
}

const SCHEME = /^(s3|sj):\/\//i;

export function isLocation(text: string): boolean {
  return SCHEME.test(text);
}

/** Reads `s3://BUCKET/KEY` or `sj://BUCKET/KEY`. The key is taken as typed: nothing in it is decoded. */
export function parseLocation(text: string): Location {
  const [, bucket = "", key = ""] = /^([^/]*)\/?(.*)$/s.exec(text.replace(SCHEME, "")) ?? [];
  if (!isLocation(text) || bucket === "") {
    throw new CliError(`"${text}" is not a location. Write s3://BUCKET or s3://BUCKET/KEY.`, EXIT.usage);
  }
  return { bucket, key };
}

/** Reads `BUCKET`, `s3://BUCKET` or `sj://BUCKET`. */
export function parseBucket(text: string): string {
  const name = text.replace(SCHEME, "").replace(/\/$/, "");
  if (name === "" || name.includes("/")) {
    throw new CliError(`"${text}" is not a bucket. Write s3://BUCKET, with no key after it.`, EXIT.usage);
  }
  return name;
}

export function formatLocation({ bucket, key }: Location): string {
  return key === "" ? `s3://${bucket}` : `s3://${bucket}/${key}`;
}

/** `key` as a folder: empty, or ending with a slash. */
export function asFolder(key: string): string {
  return key === "" || key.endsWith("/") ? key : `${key}/`;
}
