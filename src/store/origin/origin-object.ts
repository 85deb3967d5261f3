import { hasCode } from "../../base/errors.ts";
import type { Body } from "../../base/http/body.ts";
import type { ByteRange } from "../../base/http/range.ts";
import { quoteEtag } from "../../base/integrity/etag.ts";
import { noSuchPart, type ObjectInfo, type ObjectPart, type ObjectRef } from "../objects.ts";
import type { ReadOptions, StoredObject } from "../store.ts";
import { changedAtOrigin, originError, originLacks } from "./failures.ts";
import { head, look, rangeHeader, type Sight, specOf } from "./head-object.ts";
import type { FoundNote } from "./notes.ts";
import { isStandIn } from "./object-info.ts";
import type { Origin, OriginRequest } from "./origin.ts";
import { bytesOf, holds, type RangeReply } from "./reply-bytes.ts";
import { readTags } from "./tags.ts";
import { discardBody } from "./transfer.ts";

/** One version of an object at an origin. Each later read asks for that version, and checks that it got it. */
class OriginObject implements StoredObject {
  readonly info: ObjectInfo;
  part?: ObjectPart;
  #ahead: Sight | undefined;
  readonly #origin: Origin;
  readonly #ref: ObjectRef;

  constructor(
    readonly bucketId: string,
    origin: Origin,
    ref: ObjectRef,
    sight: Sight,
  ) {
    this.info = sight.info;
    this.#ahead = sight;
    this.#origin = origin;
    this.#ref = ref;
  }

  // Properties and not methods, so that a wrapper can spread this object into another.
  readonly read = async (range: ByteRange = { offset: 0, length: this.info.size }): Promise<Body> => {
    const ahead = this.#ahead;
    const fetchRange = (rest: ByteRange): Promise<RangeReply> => this.#fetchRange(rest);
    if (ahead?.held && holds(ahead.held, range) && ahead.held.offset === range.offset) {
      this.#ahead = undefined;
      return bytesOf(this.#origin, { reply: ahead.reply, held: ahead.held }, range, fetchRange);
    }
    this.release();
    if (range.length === 0) return new Uint8Array(0);
    return bytesOf(this.#origin, await fetchRange(range), range, fetchRange);
  };

  readonly release = (): void => {
    if (this.#ahead) discardBody(this.#ahead.reply);
    this.#ahead = undefined;
  };

  /** For an object that was not uploaded through us, only the origin knows where its parts lie. */
  async findPart(number: number, keepBytes: boolean): Promise<ObjectPart> {
    const { size, partsCount = 1 } = this.info;
    if (number > partsCount) throw noSuchPart(number, partsCount);
    if (partsCount === 1) return { number, offset: 0, size };
    this.release();
    this.#ahead = await this.#again({ query: { partNumber: number } });
    const held = this.#ahead?.reply.response.status === 206 ? this.#ahead.held : undefined;
    if (!held) throw originLacks("partNumber, and this object was not uploaded through the mount");
    if (!keepBytes) this.release();
    return { number, offset: held.offset, size: held.length };
  }

  async #fetchRange(range: ByteRange): Promise<RangeReply> {
    const sight = await this.#again({ headers: { range: rangeHeader(specOf(range)) } });
    if (sight?.held && holds(sight.held, range)) return { reply: sight.reply, held: sight.held };
    if (sight) discardBody(sight.reply);
    throw originError("sent other bytes than those that were asked for");
  }

  /** A version ID is the second choice, because keys may be allowed to read objects and not their versions. */
  async #again(more: Pick<OriginRequest, "headers" | "query">): Promise<Sight | undefined> {
    const { key, etag, identity, versionId } = this.info;
    const headers = { ...more.headers, "if-match": isStandIn(etag) ? undefined : quoteEtag(etag) };
    const byVersion = versionId && versionId !== "null" && !this.#ref.versionId ? [{ key, versionId }] : [];
    for (const ref of [this.#ref, ...byVersion]) {
      try {
        const sight = await look(this.#origin, { method: "GET", ref, query: more.query, headers });
        if (sight?.info.identity === identity || (!sight && more.query)) return sight;
        if (sight) discardBody(sight.reply);
      } catch (error) {
        const gone = hasCode(error, "PreconditionFailed", "NoSuchKey", "NoSuchVersion");
        if (!gone && ref === this.#ref) throw error;
      }
    }
    throw changedAtOrigin();
  }
}

async function firstSight(origin: Origin, ref: ObjectRef, bytes: ReadOptions["bytes"]): Promise<Sight> {
  const range = bytes && bytes !== "all" ? rangeHeader(bytes) : undefined;
  return (bytes && (await look(origin, { method: "GET", ref, headers: { range } }))) ?? head(origin, ref);
}

/** Finds an object, and fetches the bytes that are requested in the same request. `noting` is what we know of its key. */
export async function openObject(
  origin: Origin,
  bucketId: string,
  ref: ObjectRef,
  { bytes, partNumber, tags }: ReadOptions,
  noting?: Promise<FoundNote | undefined>,
): Promise<StoredObject> {
  const expected = partNumber === undefined ? undefined : (await noting)?.part;
  const partBytes = bytes && expected?.size ? specOf({ offset: expected.offset, length: expected.size }) : undefined;
  const [seen, noted] = await Promise.allSettled([firstSight(origin, ref, partNumber ? partBytes : bytes), noting]);
  if (seen.status === "rejected") throw noted.status === "rejected" ? noted.reason : seen.reason;
  const object = new OriginObject(bucketId, origin, ref, seen.value);
  try {
    const { info } = object;
    const found = await noting;
    const note = found?.etag === info.etag && found.size === info.size ? found : undefined;
    info.checksum = note?.checksum ?? info.checksum;
    info.partsCount = note?.partsCount ?? info.partsCount;
    if (partNumber) object.part = note?.part ?? (await object.findPart(partNumber, bytes !== undefined));
    if (tags) info.tags = (await readTags(origin, ref)) ?? [];
    return object;
  } catch (error) {
    object.release();
    throw error;
  }
}
