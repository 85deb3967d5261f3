import { LRUCache } from "lru-cache";
import { type Edge, gather, gatherEntry } from "../../base/cache/edge.ts";
import type { Body } from "../../base/http/body.ts";
import type { ByteRange } from "../../base/http/range.ts";
import { spareMemory } from "../../base/memory-budget.ts";
import type { Platform } from "../../base/platform.ts";
import { type EndTurn, foundOrTurn } from "./byte-collapsing.ts";
import type { Bytes, Version } from "./version.ts";

/** The largest object that is kept in the isolate's memory. */
export const SMALL_BYTES = 256 * 1024;
const MEMORY_BYTES = 16 * 1024 * 1024;
const ENTRY_BYTES = 300;

const memory = new LRUCache<string, Uint8Array>({
  maxSize: MEMORY_BYTES,
  sizeCalculation: (bytes, id) => ENTRY_BYTES + 2 * id.length + bytes.length,
});

/** A small object, which is fetched and kept whole: in this isolate's memory, then in the data centre's cache. */
export class SmallBytes implements Bytes {
  private bytes: Uint8Array | undefined;
  private loading: Promise<Uint8Array | undefined> | undefined;
  /** The data centre has the bytes, and the isolate has no memory to spare for them. */
  private isLeftInEdge = false;
  private endTurn: EndTurn | undefined;

  /** @param edge Absent when the object's name holds its bytes. */
  constructor(
    private readonly platform: Platform,
    private readonly version: Version,
    private readonly edge: Edge | undefined,
  ) {}

  async fetchAhead(): Promise<void> {
    if ((this.recall() ?? (await this.look())) || this.isLeftInEdge) return;
    await this.version.pin(this.whole);
  }

  /** Gives a view of the cached bytes, since a copy would be a sixth of the cost of a hot page. */
  async read({ offset, length }: ByteRange): Promise<Body> {
    this.bytes = this.recall() ?? (await this.load());
    if (!this.bytes) {
      const cached =
        this.isLeftInEdge && (await this.edge?.bytes(this.version.path, this.whole.length, { offset, length }));
      this.version.served(cached ? "edge" : "bypass");
      if (cached) this.version.release();
      return cached || this.version.fetch({ offset, length });
    }
    this.version.served("memory");
    this.version.release();
    return this.bytes.subarray(offset, offset + length);
  }

  release(): void {
    this.endTurn?.();
  }

  private get whole(): ByteRange {
    return { offset: 0, length: this.version.info.size };
  }

  /** A byte stream that was handed the buffer has taken it over, and left it empty. */
  private recall(): Uint8Array | undefined {
    this.bytes ??= memory.get(this.version.id);
    if (this.bytes?.length === 0) this.bytes = undefined;
    return this.bytes;
  }

  /** Undefined if the isolate has no memory to spare. Reads of one request that overlap share the work. */
  load(): Promise<Uint8Array | undefined> {
    this.loading ??= this.look()
      .then((bytes) => bytes ?? (this.isLeftInEdge ? undefined : this.fetch()))
      .finally(() => {
        this.loading = undefined;
      });
    return this.loading;
  }

  private async look(): Promise<Uint8Array | undefined> {
    if (this.endTurn) return undefined;
    const { id } = this.version;
    const find = async (): Promise<Uint8Array | null | undefined> =>
      this.recall() ?? (await this.fromEdge()) ?? this.recall() ?? (this.isLeftInEdge ? null : undefined);
    const step = await foundOrTurn(id, find);
    if ("found" in step) this.bytes = step.found ?? undefined;
    else this.endTurn = step.endTurn;
    return this.bytes;
  }

  private async fromEdge(): Promise<Uint8Array | undefined> {
    const body = this.edge?.usable
      ? await this.edge.bytes(this.version.path, this.whole.length, this.whole)
      : undefined;
    const release = body && spareMemory(this.platform, 2 * this.whole.length);
    this.isLeftInEdge = body !== undefined && !release;
    if (!release) return void body?.cancel().catch(() => {});
    const bytes = await gatherEntry(body, this.whole.length).finally(release);
    if (!bytes) return undefined;
    this.version.served("edge");
    memory.set(this.version.id, bytes);
    return bytes;
  }

  private async fetch(): Promise<Uint8Array | undefined> {
    const release = spareMemory(this.platform, 2 * this.whole.length);
    try {
      if (!release) return undefined;
      const bytes = await gather(await this.version.fetch(this.whole), this.whole.length);
      // Inline bytes came with the name, so they are a hit if that was.
      if (this.edge || !["trusted", "stale"].includes(this.version.outcome.basis)) this.version.served("store");
      memory.set(this.version.id, bytes);
      if (this.edge?.usable) this.platform.defer(this.edge.put(this.version.path, bytes));
      return bytes;
    } finally {
      release?.();
      this.release();
    }
  }
}
