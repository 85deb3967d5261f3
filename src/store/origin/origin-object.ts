import { hasCode } from "../../base/errors.ts";
import type { Body } from "../../base/http/body.ts";
import type { ByteRange } from "../../base/http/range.ts";
import { quoteEtag } from "../../base/integrity/etag.ts";
import { noSuchPart, type ObjectInfo, type ObjectPart, type ObjectRef } from "../objects.ts";
import type { ReadOptions, StoredObject } from "../store.ts";
import { changedAtOrigin, originError, originLacks } from "./failures.ts";
import { head, type ObjectReply, rangeHeader, requestObject, specOf } from "./head-object.ts";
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
  #unread: ObjectReply | undefined;
  readonly #origin: Origin;
  readonly #ref: ObjectRef;

  constructor(
    readonly bucketId: string,
    origin: Origin,
    ref: ObjectRef,
    found: ObjectReply,
  ) {
    this.info = found.info;
    this.#unread = found;
    this.#origin = origin;
    this.#ref = ref;
  }

  // Properties and not methods, so that a wrapper can spread this object into another.
  readonly read = async (range: ByteRange = { offset: 0, length: this.info.size }): Promise<Body> => {
    const unread = this.#unread;
    const fetchRange = (rest: ByteRange): Promise<RangeReply> => this.#fetchRange(rest);
    if (unread?.held && holds(unread.held, range) && unread.held.offset === range.offset) {
      this.#unread = undefined;
      return bytesOf(this.#origin, { reply: unread.reply, held: unread.held }, range, fetchRange);
    }
    this.release();
    if (range.length === 0) return new Uint8Array(0);
    return bytesOf(this.#origin, await fetchRange(range), range, fetchRange);
  };

  readonly release = (): void => {
    if (this.#unread) discardBody(this.#unread.reply);
    this.#unread = undefined;
  };

  /** For an object that was not uploaded through us, only the origin knows where its parts lie. */
  async findPart(number: number, keepBytes: boolean): Promise<ObjectPart> {
    const { size, partsCount = 1 } = this.info;
    if (number > partsCount) throw noSuchPart(number, partsCount);
    if (partsCount === 1) return { number, offset: 0, size };
    this.release();
    this.#unread = await this.#fetchSameVersion({ query: { partNumber: number } });
    const held = this.#unread?.reply.response.status === 206 ? this.#unread.held : undefined;
    if (!held) throw originLacks("partNumber, and this object was not uploaded through the mount");
    if (!keepBytes) this.release();
    return { number, offset: held.offset, size: held.length };
  }

  async #fetchRange(range: ByteRange): Promise<RangeReply> {
    const found = await this.#fetchSameVersion({ headers: { range: rangeHeader(specOf(range)) } });
    if (found?.held && holds(found.held, range)) return { reply: found.reply, held: found.held };
    if (found) discardBody(found.reply);
    throw originError("sent other bytes than those that were asked for");
  }

  /** A version ID is the second choice, because keys may be allowed to read objects and not their versions. */
  async #fetchSameVersion(more: Pick<OriginRequest, "headers" | "query">): Promise<ObjectReply | undefined> {
    const { key, etag, identity, versionId } = this.info;
    const headers = { ...more.headers, "if-match": isStandIn(etag) ? undefined : quoteEtag(etag) };
    const byVersion = versionId && versionId !== "null" && !this.#ref.versionId ? [{ key, versionId }] : [];
    for (const ref of [this.#ref, ...byVersion]) {
      try {
        const found = await requestObject(this.#origin, { method: "GET", ref, query: more.query, headers });
        if (found?.info.identity === identity || (!found && more.query)) return found;
        if (found) discardBody(found.reply);
      } catch (error) {
        const gone = hasCode(error, "PreconditionFailed", "NoSuchKey", "NoSuchVersion");
        if (!gone && ref === this.#ref) throw error;
      }
    }
    throw changedAtOrigin();
  }
}

async function firstReply(origin: Origin, ref: ObjectRef, bytes: ReadOptions["bytes"]): Promise<ObjectReply> {
  const range = bytes && bytes !== "all" ? rangeHeader(bytes) : undefined;
  return (bytes && (await requestObject(origin, { method: "GET", ref, headers: { range } }))) ?? head(origin, ref);
}

/** Finds an object, and fetches the bytes that are requested in the same request. `pendingNote` is what we know of its key. */
export async function openObject(
  origin: Origin,
  bucketId: string,
  ref: ObjectRef,
  { bytes, partNumber, tags }: ReadOptions,
  pendingNote?: Promise<FoundNote | undefined>,
): Promise<StoredObject> {
  const expected = partNumber === undefined ? undefined : (await pendingNote)?.part;
  const partBytes = bytes && expected?.size ? specOf({ offset: expected.offset, length: expected.size }) : undefined;
  const [seen, noted] = await Promise.allSettled([
    firstReply(origin, ref, partNumber ? partBytes : bytes),
    pendingNote,
  ]);
  if (seen.status === "rejected") throw noted.status === "rejected" ? noted.reason : seen.reason;
  const object = new OriginObject(bucketId, origin, ref, seen.value);
  try {
    const { info } = object;
    const found = await pendingNote;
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
