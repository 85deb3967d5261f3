import { BadLine, type Line, readLines, type Tally } from "./lines.ts";
import {
  asUrlPath,
  type Captures,
  filled,
  filledPath,
  Pattern,
  PLACEHOLDER,
  RuleTable,
  type Visit,
} from "./pattern.ts";

const MAX_RULES = 5000;
const MAX_PLACEHOLDERS = 16;
const RULE_BYTES = 300;
const REDIRECT_STATUSES = [301, 302, 303, 307, 308];
const PAGE_STATUSES = [200, 404, 410, 451];
const FORM = "write FROM TO [STATUS], as in: /old /new 301";

/** What a rule asks for. Unless it is `forced`, a file at the visited path comes first. */
export type Action = { status: number; forced: boolean } & (
  | { kind: "redirect"; location: string }
  | { kind: "rewrite"; path: string }
);

interface Rule {
  line: number;
  /** Set when the rule is for one scheme only. */
  secure: boolean | undefined;
  status: number;
  forced: boolean;
  /** The destination's parts, with their placeholders. `origin` is empty for a path on this site. */
  to: { origin: string; path: string; query: string; fragment: string };
}

function parseDestination(written: string, names: readonly string[]): Rule["to"] {
  const [, origin = "", path = "", query = "", fragment = ""] =
    /^((?:https?:)?\/\/[^/?#]*)?([^?#]*)(\?[^#]*)?(#.*)?$/is.exec(written) ?? [];
  if (origin ? !URL.canParse(origin, "https://base") : !path.startsWith("/")) {
    throw new BadLine('the destination must start with "/", or be a URL with no placeholder in its host');
  }
  const used = [...(path + query + fragment).matchAll(PLACEHOLDER)];
  if (used.length > MAX_PLACEHOLDERS) throw new BadLine(`the destination has over ${MAX_PLACEHOLDERS} placeholders`);
  const unknown = [...path.matchAll(/\/:([A-Za-z]\w*)/g)].find(([, name = ""]) => !names.includes(name));
  if (unknown) throw new BadLine(`the destination uses :${unknown[1]}, which the source does not have`);
  const ascii = (text: string): string => text.toWellFormed().replace(/[^\x21-\x7e]+|\\/g, encodeURIComponent);
  return {
    origin: origin.startsWith("//") || !origin ? ascii(origin) : new URL(origin).origin,
    path: ascii(path),
    query: ascii(query),
    fragment: ascii(fragment),
  };
}

function parseRule({ number, text, flaw }: Line): [Pattern, Rule] {
  if (flaw) throw new BadLine(flaw);
  const words = text.split(/\s+/);
  const comment = words.findIndex((word) => word.startsWith("#"));
  const [from = "", to, code = "301", ...rest] = comment < 0 ? words : words.slice(0, comment);
  const pattern = new Pattern(from);
  if (to === undefined) throw new BadLine(`the destination is missing; ${FORM}`);
  if ([to, code, ...rest].some((word) => /^[\w-]+=/.test(word))) {
    throw new BadLine("conditions on a query, country, language, cookie or role are not supported");
  }
  if (rest.length > 0 || !/^\d+!?$/.test(code)) throw new BadLine(`${FORM}, with %20 for a space in a path`);
  const status = Number.parseInt(code, 10);
  if (![...REDIRECT_STATUSES, ...PAGE_STATUSES].includes(status)) {
    throw new BadLine(`the status must be one of ${[...PAGE_STATUSES, ...REDIRECT_STATUSES].sort().join(", ")}`);
  }
  const destination = parseDestination(to, pattern.names());
  if (destination.origin && PAGE_STATUSES.includes(status)) {
    throw new BadLine(`status ${status} needs a path on this site, since other sites are not proxied`);
  }
  return [pattern, { line: number, secure: pattern.secure, status, forced: code.endsWith("!"), to: destination }];
}

function actionOf({ status, forced, to }: Rule, captures: Captures, visit: Visit, search: string): Action | undefined {
  // A visitor's own slashes must not turn a path into another host's URL.
  const safe = (path: string): string => (to.origin ? path : path.replace(/^\/+/, "/"));
  const path = safe(filledPath(to.path, captures));
  if (PAGE_STATUSES.includes(status)) return { kind: "rewrite", status, forced, path };
  const query = filled(to.query, captures, encodeURIComponent) || search;
  const staysOnHost = !to.origin || to.origin === `${visit.secure ? "https" : "http"}://${visit.host}`;
  if (staysOnHost && query === search && (path || "/") === visit.path) return undefined;
  const location =
    to.origin + safe(filled(to.path, captures, asUrlPath)) + query + filled(to.fragment, captures, asUrlPath);
  return { kind: "redirect", status, forced, location };
}

/** A site's `_redirects` file. */
export class Redirects {
  readonly tally: Tally;
  private readonly rules = new RuleTable<Rule>();

  constructor(file: Uint8Array) {
    this.tally = readLines(file, (line) => {
      if (this.rules.size === MAX_RULES) throw new BadLine(`a file may have only ${MAX_RULES} rules`);
      this.rules.add(...parseRule(line));
      return 1;
    });
  }

  /** Roughly the memory that it takes besides the file's text. */
  get overheadBytes(): number {
    return RULE_BYTES * this.rules.size;
  }

  /** The action of the first rule that matches. A rule that would redirect to the same URL is skipped. */
  actionFor(visit: Visit, search: string): Action | undefined {
    for (const { rule, captures } of this.rules.matches(visit)) {
      const action = (rule.secure ?? visit.secure) === visit.secure && actionOf(rule, captures, visit, search);
      if (action) return action;
    }
    return undefined;
  }
}
