import { BadLine, type Line, readLines, type Tally } from "./lines.ts";
import { asUrlPath, filled, Pattern, PLACEHOLDER, RuleTable, type Visit } from "./pattern.ts";

const MAX_HEADERS = 10_000;
const MAX_PLACEHOLDERS = 16;
/** Of the headers that rules add to one reply. Cloudflare allows a reply 128 KB in all. */
const MAX_ADDED_LENGTH = 32 * 1024;
const HEADER = /^(!\s*)?([\w#$%&'*+.^`|~-]+)\s*(?::(.*))?$/s;
/** These frame the reply or describe its very bytes, so only the server can know them. */
const RESERVED =
  /^(accept-ranges|alt-svc|cache-status|cf-.*|connection|content-(length|range)|date|etag|keep-alive|last-modified|location|te|trailer|transfer-encoding|upgrade|x-request-id)$/;

/** Without a value, the header is taken away. */
interface Change {
  name: string;
  value?: string;
}

interface Block {
  line: number;
  pattern: Pattern;
  changes: Change[];
}

/** By lower-case name. An empty list takes the header away. */
export type HeaderChanges = ReadonlyMap<string, readonly string[]>;

function parseChange(text: string): Change {
  const [, removes, written, rest] = HEADER.exec(text) ?? [];
  if (!written || (rest === undefined && !removes)) throw new BadLine('write "Name: value", or "! Name" to remove one');
  const name = written.toLowerCase();
  if (name === "basic-auth") throw new BadLine("Basic-Auth is not supported, so these paths are NOT protected");
  if (RESERVED.test(name)) throw new BadLine(`${written} is set by the server, and cannot be changed`);
  if (removes) return { name };
  const value = rest?.trim().replace(/\s/g, " ");
  if (!value) throw new BadLine("the header has no value");
  if (/[^ -~]/.test(value)) throw new BadLine("a value must be ASCII; check for curly quotes, and percent-encode URLs");
  return { name, value };
}

/** A line that is neither indented nor a header was meant as a path. */
function isPathLine({ text, indented }: Line): boolean {
  return /^(\/|https?:\/\/)/i.test(text) || (!indented && !/^(!|[\w-]+\s*:)/.test(text));
}

/** A site's `_headers` file. */
export class HeaderRules {
  readonly tally: Tally;
  private readonly blocks = new RuleTable<Block>();
  private current: Block | undefined;
  private count = 0;

  constructor(file: Uint8Array) {
    this.tally = readLines(file, (line) => (isPathLine(line) ? this.startBlock(line) : this.addChange(line)));
  }

  /** Every block that matches counts, in order, and the values of one header are joined. */
  changesFor(visit: Visit): HeaderChanges {
    const changes = new Map<string, string[]>();
    let length = 0;
    for (const { rule, captures } of this.blocks.matches(visit)) {
      for (const { name, value } of rule.changes) {
        const text = value && filled(value, captures, asUrlPath);
        length += name.length + (text?.length ?? 0);
        if (length > MAX_ADDED_LENGTH) return changes;
        const earlier = changes.get(name) ?? [];
        changes.set(name, text === undefined ? [] : earlier.includes(text) ? earlier : [...earlier, text]);
      }
    }
    return changes;
  }

  private startBlock({ number, text, flaw }: Line): number {
    // The headers under a bad path must not fall to the path before it.
    this.current = undefined;
    if (flaw) throw new BadLine(flaw);
    const [path = ""] = text.split(/\s#/, 1).map((part) => part.trimEnd());
    if (/\s[\w-]+:/.test(path)) throw new BadLine("put each header on a line of its own, under its path");
    this.current = { line: number, pattern: new Pattern(path), changes: [] };
    return 0;
  }

  private addChange({ text, flaw }: Line): number {
    if (flaw) throw new BadLine(flaw);
    const change = parseChange(text);
    if (!this.current) throw new BadLine("the header has no valid path above it");
    const { pattern, changes } = this.current;
    const used = [...(change.value ?? "").matchAll(PLACEHOLDER)].filter(([, name = ""]) =>
      pattern.names.includes(name),
    );
    if (used.length > MAX_PLACEHOLDERS) throw new BadLine(`the value has over ${MAX_PLACEHOLDERS} placeholders`);
    if (this.count === MAX_HEADERS) throw new BadLine(`a file may have only ${MAX_HEADERS} headers`);
    // A path is kept only with its first header, so that the count of headers bounds memory.
    if (changes.length === 0) this.blocks.add(this.current);
    changes.push(change);
    this.count += 1;
    return 1;
  }
}
