import { hex } from "@scure/base";
import type { Connection } from "../connection.ts";
import { hasCode, hasKind } from "../errors.ts";
import type { StoredObject } from "../objects/object-info.ts";
import { inParallel } from "../pool.ts";
import { md5, multipartEtag } from "./md5.ts";

const HEADS_AT_ONCE = 6;

/** One request for each 1,000 parts. S3 itself lists parts here only if they have checksums. */
async function listedSizes(connection: Connection, object: StoredObject, signal?: AbortSignal): Promise<number[]> {
  const { bucket, key, versionId, etag } = object;
  const sizes: number[] = [];
  for (let marker: string | undefined; ; ) {
    const headers = { "x-amz-object-attributes": "ETag,ObjectParts", "x-amz-part-number-marker": marker };
    const { root } = await connection.s3Xml({ bucket, key, query: { attributes: "", versionId }, headers, signal });
    const [page] = root.all("ObjectParts");
    const parts = root.text("ETag")?.includes(etag) ? (page?.all("Part") ?? []) : [];
    sizes.push(...parts.map((part) => Number(part.required("Size"))));
    const next = page?.text("NextPartNumberMarker");
    if (parts.length === 0 || page?.text("IsTruncated") !== "true" || next === marker) return sizes;
    marker = next;
  }
}

async function partSizesByHead(
  connection: Connection,
  { bucket, key, versionId, etag }: StoredObject,
  count: number,
  signal?: AbortSignal,
): Promise<number[]> {
  const sizes = new Array<number>(count);
  const headers = { "if-match": `"${etag}"`, "accept-encoding": "identity" };
  await inParallel(sizes.keys(), HEADS_AT_ONCE, async (index) => {
    const query = { partNumber: index + 1, versionId };
    const reply = await connection.s3Headers({ method: "HEAD", bucket, key, query, headers, signal });
    sizes[index] = Number(reply.get("content-length") ?? Number.NaN);
  });
  return sizes;
}

/** Undefined if the server does not report the sizes of the parts. */
async function partSizesOf(
  connection: Connection,
  object: StoredObject,
  count: number,
  signal?: AbortSignal,
): Promise<number[] | undefined> {
  if (count === 1) return [object.size];
  for (const ask of [
    () => listedSizes(connection, object, signal),
    () => partSizesByHead(connection, object, count, signal),
  ]) {
    const sizes = await ask().catch((error: unknown): number[] => {
      if (hasKind(error, "unsupported", "invalid", "denied") || hasCode(error, "UnexpectedReply")) return [];
      throw error;
    });
    if (sizes.length === count && sizes.reduce((sum, size) => sum + size, 0) === object.size) return sizes;
  }
  return undefined;
}

/** Works out the ETag that an object with the given bytes would have, and compares it with a stored object's. */
export class EtagCheck {
  readonly #expected: string;
  readonly #sizes: readonly number[];
  readonly #digests: string[] = [];
  #hash = md5();
  #inPart = 0;

  private constructor(expected: string, sizes: readonly number[]) {
    this.#expected = expected;
    this.#sizes = sizes;
  }

  /** Undefined if the object's ETag is not made from MD5s, as at some origins. */
  static async of(connection: Connection, object: StoredObject, signal?: AbortSignal): Promise<EtagCheck | undefined> {
    const form = /^[0-9a-f]{32}(?:-([1-9]\d{0,4}))?$/.exec(object.etag);
    const sizes = form && (await partSizesOf(connection, object, Number(form[1] ?? 1), signal));
    return sizes ? new EtagCheck(object.etag, sizes) : undefined;
  }

  update(bytes: Uint8Array): void {
    for (let rest = bytes; rest.length > 0; ) {
      const room = (this.#sizes[this.#digests.length] ?? Number.POSITIVE_INFINITY) - this.#inPart;
      const taken = rest.subarray(0, room);
      this.#hash.update(taken);
      this.#inPart += taken.length;
      rest = rest.subarray(taken.length);
      if (rest.length > 0) this.#endPart();
    }
  }

  /** Call it once, after the last bytes. */
  matches(): boolean {
    do this.#endPart();
    while (this.#digests.length < this.#sizes.length);
    return this.#expected === (this.#expected.includes("-") ? multipartEtag(this.#digests) : this.#digests.join());
  }

  #endPart(): void {
    this.#digests.push(hex.encode(this.#hash.digest()));
    this.#hash = md5();
    this.#inPart = 0;
  }
}
