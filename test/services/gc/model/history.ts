// The model: what each key may hold at any moment, given the operations that clients have begun and seen answered.
// Times come from one counter, so "before" is never in doubt.

/** Which bytes an object has, by their MD5. `null` is no object. */
export type Value = string | null;

export interface Span {
  start: number;
  end: number;
}

export interface Write extends Span {
  /** False if the request failed, and so may or may not have taken effect. */
  acknowledged: boolean;
  /** Worked out when it is asked for, since a copy that failed may have taken any value of its source. */
  values(): Value[];
  versionId?: string;
  /** By the wall clock. */
  expiresAt?: number;
}

/** The deletion of one version. */
export interface Erasure extends Span {
  acknowledged: boolean;
  versionId: string;
}

export interface Read extends Span {
  /** The wall clock at the start and the end. */
  clock: [number, number];
}

/** One key, from a moment at which all its versions were known. */
export class History {
  writes: Write[] = [];
  erasures: Erasure[] = [];

  /** Whether the version was certainly gone before `span`, or may have been gone before its end. */
  private erased({ versionId }: Write, span: Span, how: "certainly" | "perhaps") {
    return this.erasures.some(
      (erasure) =>
        erasure.versionId === versionId &&
        (how === "certainly" ? erasure.acknowledged && erasure.end < span.start : erasure.start < span.end),
    );
  }

  /** What a read of the key may give: any write that had begun, unless a later one was acknowledged and still stands. */
  possible(read: Read): Value[] {
    const standing = this.writes.filter(
      (write) => write.acknowledged && write.end < read.start && !this.erased(write, read, "perhaps"),
    );
    const newestStart = Math.max(Number.NEGATIVE_INFINITY, ...standing.map(({ start }) => start));
    // The first filter is for a copy onto its own key, which is no witness for itself.
    const values = this.writes
      .filter((write) => write.start !== read.start)
      .filter((write) => write.start < read.end && write.end >= newestStart && !this.erased(write, read, "certainly"))
      .flatMap(({ values, expiresAt = Number.POSITIVE_INFINITY }) => [
        ...(read.clock[0] <= expiresAt ? values() : []),
        ...(read.clock[1] >= expiresAt ? [null] : []),
      ]);
    return standing.length > 0 ? values : [...values, null];
  }

  /** What a read of one version may give. */
  possibleFor(versionId: string, read: Read): Value[] {
    const write = this.writes.find((each) => each.versionId === versionId);
    // Nobody was told the id of a version whose write failed, or of the delete marker that a rename leaves.
    if (!write) return this.writes.flatMap((each) => (each.versionId ? [] : each.values()));
    if (this.erased(write, read, "certainly")) return [null];
    return this.erased(write, read, "perhaps") ? [...write.values(), null] : write.values();
  }

  /** The versions that were acknowledged, and that nobody has tried to delete. */
  owed(): string[] {
    const always = { start: 0, end: Number.POSITIVE_INFINITY };
    const kept = this.writes.filter((write) => write.acknowledged && !this.erased(write, always, "perhaps"));
    return kept.flatMap(({ versionId }) => versionId ?? []);
  }

  /** Starts again from what an audit found, oldest first. */
  reset(found: { value: Value; versionId?: string; expiresAt?: number }[]) {
    this.erasures = [];
    this.writes = found.map(({ value, ...rest }, index) => {
      const time = index - found.length;
      return { start: time, end: time, acknowledged: true, values: () => [value], ...rest };
    });
  }
}
