import { LRUCache } from "lru-cache";
import { chunksOf, collect } from "../../base/http/body.ts";
import { HeaderRules } from "../../protocol/site-rules/headers.ts";
import { MAX_FILE_BYTES, type Tally } from "../../protocol/site-rules/lines.ts";
import { Redirects } from "../../protocol/site-rules/redirects.ts";
import type { StoredObject } from "../../store/store.ts";

/** For each kind of file. The largest file counts for about 3.5 MiB, and an everyday one for a few KiB. */
const MAX_CACHED_BYTES = 8 * 1024 * 1024;
const FAULT_BYTES = 200;

function idOf({ bucketId, info }: StoredObject): string {
  return `${bucketId}/${info.identity}/${info.key}`;
}

/** One kind of rule file. Each version of a file is parsed once in each isolate. */
export class RuleFile<Rules extends { tally: Tally }> {
  private readonly parsed = new LRUCache<string, Rules>({ maxSize: MAX_CACHED_BYTES });

  constructor(
    readonly name: string,
    private readonly parse: (file: Uint8Array) => Rules & { overheadBytes: number },
  ) {}

  isParsed(file: StoredObject): boolean {
    return this.parsed.has(idOf(file));
  }

  async rulesOf(file: StoredObject): Promise<Rules> {
    const { size } = file.info;
    const id = idOf(file);
    const known = this.parsed.get(id);
    if (known) return known;
    const length = Math.min(size, MAX_FILE_BYTES + 1);
    const tooLong = (): Error => new Error("A store gave more bytes than it was asked for.");
    const body = length > 0 ? await file.read({ offset: 0, length }) : null;
    const rules = this.parse(await collect(chunksOf(body, length), length, tooLong));
    const weight = 3 * length + rules.overheadBytes + FAULT_BYTES * (rules.tally.faults.length + 1);
    this.parsed.set(id, rules, { size: weight });
    return rules;
  }
}

export const REDIRECTS_FILE = new RuleFile("_redirects", (file) => new Redirects(file));
export const HEADERS_FILE = new RuleFile("_headers", (file) => new HeaderRules(file));
