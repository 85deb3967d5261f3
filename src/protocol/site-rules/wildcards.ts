import { BadLine } from "./lines.ts";

export const WILDCARD = /(\*|:[A-Za-z]\w*)/;
/** Stands for a wildcard in `Wildcards.shape`. */
const MARK = "\0";

type Separator = "/" | ".";

/** A request's path or host. It is split once, however many rules are tried. */
export class Segments {
  /** Where each segment starts, and where one more would. */
  private readonly starts = [0];

  constructor(
    readonly text: string,
    separator: Separator,
  ) {
    for (let at = text.indexOf(separator); at >= 0; at = text.indexOf(separator, at + 1)) this.starts.push(at + 1);
    this.starts.push(text.length + 1);
  }

  get count(): number {
    return this.starts.length - 1;
  }

  /** The text of the segments from `first` to `last`, inclusive. */
  slice(first: number, last: number): string {
    return this.text.slice(this.starts[first], (this.starts[last + 1] ?? 0) - 1);
  }
}

/**
 * A path or host with `:name` for one segment and at most one `*`. The segments before the `*` are matched from the
 * start and those after it from the end, so a match never backtracks.
 */
export class Wildcards {
  /** One string takes a small part of the memory that an object for each segment would. */
  private readonly shape: string;
  private readonly prefix: string;
  private readonly count: number;
  /** The index of the segment that has the `*`. */
  private readonly splat: number | undefined;

  /** @param decode Turns the text between wildcards into the form that requests have. */
  constructor(
    written: string,
    private readonly separator: Separator,
    decode: (literal: string) => string,
  ) {
    if (written.includes("%00")) throw new BadLine("a pattern cannot hold %00");
    const pieces = written.split(WILDCARD);
    const shaped = pieces.map((piece, index) => (index % 2 === 0 ? decode(piece) : MARK));
    this.shape = shaped.join("");
    this.prefix = shaped[0] ?? "";
    const segments = this.shape.split(separator);
    if (segments.some((segment) => segment.indexOf(MARK) !== segment.lastIndexOf(MARK))) {
      throw new BadLine('a segment may have only one placeholder or "*"');
    }
    this.count = segments.length;
    const star = pieces.indexOf("*");
    this.splat = star < 0 ? undefined : shaped.slice(0, star).join("").split(separator).length - 1;
  }

  /** The text that each wildcard matched, in order. */
  match(subject: Segments): string[] | undefined {
    const { splat = Number.POSITIVE_INFINITY } = this;
    const extra = subject.count - this.count;
    if (extra < 0 || (extra > 0 && this.splat === undefined) || !subject.text.startsWith(this.prefix)) return undefined;
    const values: string[] = [];
    let index = 0;
    for (const segment of this.shape.split(this.separator)) {
      const text = subject.slice(index > splat ? index + extra : index, index >= splat ? index + extra : index);
      const shortest = index++ === splat ? 0 : 1;
      const start = segment.indexOf(MARK);
      if (start < 0) {
        if (text === segment) continue;
        return undefined;
      }
      const [before, after] = [segment.slice(0, start), segment.slice(start + 1)];
      const end = text.length - after.length;
      if (end - start < shortest || !text.startsWith(before) || !text.endsWith(after)) return undefined;
      values.push(text.slice(start, end));
    }
    return values;
  }
}
