import { BadLine } from "./lines.ts";

/** Of rules that cannot be found by their exact path, in one file. Each is tried on every request. */
const MAX_PATTERNS = 500;
export const PLACEHOLDER = /:([A-Za-z]\w*)/g;
const WILDCARD = /(\*|:[A-Za-z]\w*)/;

/** A request, as rules see it. */
export interface Visit {
  secure: boolean;
  host: string;
  /** Decoded. */
  path: string;
}

export type Captures = ReadonlyMap<string, string>;

const NO_CAPTURES: Captures = new Map();

/** Decodes the escapes that are valid, so that `/caf%C3%A9` and `/café` are one path and `/100%` is another. */
export function looselyDecoded(text: string): string {
  return text.replace(/(%[0-9a-f]{2})+/gi, (run) => {
    try {
      return decodeURIComponent(run);
    } catch {
      return run;
    }
  });
}

/** The same path with its last slash added or taken away. */
function otherSpelling(path: string): string {
  return path.endsWith("/") ? path.slice(0, -1) : `${path}/`;
}

/** The left side of a rule: a path or a URL, with `:name` for one segment and `*` for any number. */
export class Pattern {
  /** In the order of their groups. `*` is named `splat`. */
  readonly names: string[] = [];
  /** Set when the pattern is one path on any host. */
  readonly exactPath: string | undefined;
  readonly secure: boolean | undefined;
  private readonly host: RegExp | undefined;
  private readonly path: RegExp | undefined;

  constructor(written: string) {
    const [, scheme, host, path = "/"] = /^(?:(https?):\/\/([^/?#]+))?(\/[^#]*)?(?:#.*)?$/is.exec(written) ?? [];
    if (!host && !written.startsWith("/")) throw new BadLine('a path must start with "/" or "https://"');
    if (path.includes("?")) throw new BadLine("a rule cannot match a query string");
    if (host && /:\d/.test(host)) throw new BadLine("a rule cannot match a port");
    if (written.split("*").length > 2) throw new BadLine('a path may have only one "*"');
    this.secure = scheme === undefined ? undefined : scheme.length === "https".length;
    if (host) this.host = this.compile(host, ".");
    if (host || WILDCARD.test(path)) this.path = this.compile(path, "/");
    else this.exactPath = looselyDecoded(path);
  }

  /** For a pattern that is no exact path. A last slash makes no difference, though the path as it was sent is tried first. */
  match({ host, path }: Visit): Captures | undefined {
    const ofHost = this.host ? this.host.exec(host)?.slice(1) : [];
    const ofPath = ofHost && (this.path?.exec(path) ?? this.path?.exec(otherSpelling(path)))?.slice(1);
    if (!ofHost || !ofPath) return undefined;
    return new Map([...ofHost, ...ofPath].map((value, index) => [this.names[index] ?? "", value]));
  }

  /** With one wildcard to a segment and one `*` in all, no path can make the expression backtrack far. */
  private compile(written: string, separator: "/" | "."): RegExp {
    const literal = (text = ""): string => looselyDecoded(text).replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");
    const segments = written.split(separator).map((segment) => {
      const [before, wildcard, after, another] = segment.split(WILDCARD);
      if (wildcard === undefined) return literal(before);
      if (another) throw new BadLine('a segment may have only one placeholder or "*"');
      const name = wildcard === "*" ? "splat" : wildcard.slice(1);
      if (this.names.includes(name)) throw new BadLine("a placeholder's name is used twice");
      this.names.push(name);
      return literal(before) + (wildcard === "*" ? "(.*)" : `([^${separator}]+)`) + literal(after);
    });
    return new RegExp(`^${segments.join(`\\${separator}`)}$`, separator === "." ? "is" : "s");
  }
}

/** Puts each capture in the place of its `:name`. */
export function filled(template: string, captures: Captures, encode: (value: string) => string): string {
  if (captures.size === 0) return template;
  return template.replace(PLACEHOLDER, (text, name: string) => {
    const value = captures.get(name);
    return value === undefined ? text : encode(value);
  });
}

/** Encodes no more of a decoded path than a URL needs. */
export function asUrlPath(path: string): string {
  return encodeURI(path).replace(/[?#]/g, encodeURIComponent);
}

/** Rules in the order of their file. Those for one exact path are found without a search. */
export class RuleTable<Rule extends { line: number; pattern: Pattern }> {
  private readonly exact = new Map<string, Rule[]>();
  private readonly searched: Rule[] = [];

  add(rule: Rule): void {
    const { exactPath } = rule.pattern;
    if (exactPath === undefined) {
      if (this.searched.length === MAX_PATTERNS) {
        throw new BadLine(`a file may have only ${MAX_PATTERNS} rules with a host, a placeholder or a "*"`);
      }
      this.searched.push(rule);
    } else if (!this.exact.get(exactPath)?.push(rule)) {
      this.exact.set(exactPath, [rule]);
    }
  }

  /** A rule for `/a` also takes `/a/`, unless that has rules of its own. */
  matches(visit: Visit): { rule: Rule; captures: Captures }[] {
    const exact = this.exact.get(visit.path) ?? this.exact.get(otherSpelling(visit.path)) ?? [];
    const found = exact.map((rule) => ({ rule, captures: NO_CAPTURES }));
    for (const rule of this.searched) {
      const captures = rule.pattern.match(visit);
      if (captures) found.push({ rule, captures });
    }
    return found.sort((a, b) => a.rule.line - b.rule.line);
  }
}
