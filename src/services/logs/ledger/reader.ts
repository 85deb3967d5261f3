import { coversKey } from "../../../protocol/grants/caveat.ts";
import { expanded } from "../message.ts";
import { type NumberedRecord, parseLines } from "../record.ts";
import type { Archive } from "./archive.ts";
import type { Pending } from "./pending.ts";
import type { LedgerState } from "./state.ts";

/** Which keys are wanted. A request that has no key counts as having an empty one. */
export interface KeyFilter {
  prefix?: string;
  /** The prefixes that a grant is narrowed to. */
  within?: string[];
}

export interface RecordQuery extends KeyFilter {
  /** A sequence number. */
  after: number;
  /** Of the page that gave `after`. If that came from another Ledger, reading starts over. */
  series?: string;
  /** ISO times. `until` itself is left out. */
  since?: string;
  until?: string;
}

export interface RecordPage {
  /** In order of sequence. A page may be empty and still have more after it. */
  records: NumberedRecord[];
  /** Where the next page starts. */
  position: number;
  series?: string;
  more: boolean;
}

export function passes(key: string, { prefix = "", within }: KeyFilter): boolean {
  return key.startsWith(prefix) && (within?.some((covered) => coversKey(covered, key)) ?? true);
}

/** A tenant's records in the order of their arrival, whether they are in files yet or not. */
export class Reader {
  constructor(
    private readonly state: LedgerState,
    private readonly pending: Pending,
    private readonly archive: Archive,
  ) {}

  get latest(): number {
    return this.pending.latest;
  }

  async read(asked: RecordQuery): Promise<RecordPage> {
    const series = this.state.get("series");
    const query = (asked.series ?? series) === series ? asked : { ...asked, after: 0 };
    const { after, since = "", until = "~" } = query;
    const { found, position } = await this.next(query);
    const records = found.filter(
      ({ sequence, time, key }) => sequence > after && time >= since && time < until && passes(key ?? "", query),
    );
    return { records, position, series, more: position < this.latest };
  }

  private async next(query: RecordQuery): Promise<{ found: NumberedRecord[]; position: number }> {
    const flushes = this.archive.flushes(query.after, query);
    const position = flushes.at(-1)?.last;
    if (position === undefined) {
      const found = this.pending.page(query.after);
      return { found, position: found.at(-1)?.sequence ?? Math.max(query.after, this.state.archived) };
    }
    const files = await Promise.all(flushes.flatMap(({ files }) => files).map((file) => this.archive.bytes(file)));
    const found = files.flatMap((bytes) => (bytes ? parseLines<NumberedRecord>(expanded(bytes)) : []));
    return { found: found.sort((a, b) => a.sequence - b.sequence), position };
  }
}
