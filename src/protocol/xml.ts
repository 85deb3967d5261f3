// XML 1.0 without DTDs, in one pass and without recursion. It is written here because the general parsers that run on
// workerd take quadratic time on some input, or tens of bytes of memory for each character.

/** Attributes, comments and processing instructions are checked and dropped. */
export interface XmlElement {
  /** With its prefix, if it has one. */
  readonly name: string;
  readonly children: XmlElement[];
  /** All the text inside it, including that of its children. */
  text: string;
}

export interface XmlOptions {
  /** Elements, attributes, comments, CDATA sections and processing instructions all count. */
  maxNodes: number;
  /** Accepts references such as `&#1;`. XML 1.0 forbids them, but S3 writes a key's control characters that way. */
  controlReferences?: boolean;
}

/** Its message is a lower-case clause, such as "it is nested too deeply (line 1)". */
export class XmlSyntaxError extends Error {
  override name = "XmlSyntaxError";
}

const MAX_DEPTH = 256;
const MAX_QUOTED_LENGTH = 64;
const NAME = "[:A-Z_a-z\\u00c0-\\ufffd][-.:\\w\\u00b7\\u00c0-\\ufffd]*";
const SPACE = "[ \\t\\r\\n]";
const TAG_NAME = new RegExp(NAME, "y");
const ATTRIBUTE = new RegExp(`${SPACE}+(${NAME})${SPACE}*=${SPACE}*(?:"([^"<]*)"|'([^'<]*)')`, "y");
const TAG_END = new RegExp(`${SPACE}*/?>`, "y");
const DOCTYPE_END = new RegExp(`\\]${SPACE}*>`, "g");
const NOT_SPACE = /[^ \t\r\n]/;
const FORBIDDEN = /[^\t\n\r\x20-\ufffd]/;
const ESCAPED = /[&\r]/;
const REFERENCE = /&(?:lt|gt|amp|quot|apos|#\d+|#x[\da-fA-F]+);/y;
const ENTITIES = Object.entries({ "&lt;": 0x3c, "&gt;": 0x3e, "&amp;": 0x26, "&quot;": 0x22, "&apos;": 0x27 });
const [TAB, LF, CR, HASH, AMPERSAND] = [9, 10, 13, 0x23, 0x26];
const UNITS_AT_ONCE = 8192;

function shortened(name: string): string {
  return name.length > MAX_QUOTED_LENGTH ? `${name.slice(0, MAX_QUOTED_LENGTH).toWellFormed()}…` : name;
}

class Parser {
  private at = 0;
  private nodes = 0;
  private root: XmlElement | undefined;
  private readonly open: XmlElement[] = [];

  constructor(
    private readonly source: string,
    private readonly options: XmlOptions,
  ) {}

  parse(): XmlElement {
    const { source } = this;
    const forbidden = source.search(FORBIDDEN);
    if (forbidden >= 0) this.fail("it has a control character", forbidden);
    while (this.at < source.length) {
      if (source[this.at] !== "<") this.text();
      else if (this.skip("</")) this.endTag();
      else this.markup();
    }
    const unclosed = this.open.at(-1);
    if (unclosed) this.fail(`<${shortened(unclosed.name)}> has no end tag`);
    return this.root ?? this.fail("it has no root element");
  }

  private text(): void {
    const end = this.source.indexOf("<", this.at);
    const text = this.source.slice(this.at, end < 0 ? undefined : end);
    const parent = this.open.at(-1);
    if (text.includes("]]>")) this.fail('"]]>" must be written as "]]&gt;"');
    if (parent) parent.text += this.unescaped(text, true);
    else if (NOT_SPACE.test(text)) this.fail("it has text outside the root element");
    this.at += text.length;
  }

  private markup(): void {
    this.countNode();
    const parent = this.open.at(-1);
    if (this.skip("<!--")) {
      this.until("--", "a comment");
      if (!this.skip(">")) this.fail('a comment cannot hold "--"');
    } else if (this.skip("<?")) this.until("?>", 'a "<?"');
    else if (parent && this.skip("<![CDATA[")) parent.text += this.unescaped(this.until("]]>", "CDATA"), false);
    else if (!this.root && this.skip("<!DOCTYPE")) this.doctype();
    else this.startTag(parent);
  }

  /** Its declarations are skipped, so no entity of the document's own is ever expanded. */
  private doctype(): void {
    const start = this.at;
    if (!this.until(">", "the DOCTYPE").includes("[")) return;
    this.at = start;
    if (!this.advance(DOCTYPE_END)) this.fail("the DOCTYPE is not closed");
  }

  private startTag(parent: XmlElement | undefined): void {
    const start = ++this.at;
    if (!this.advance(TAG_NAME)) this.fail('a "<" in text must be written as "&lt;"');
    const element: XmlElement = { name: this.source.slice(start, this.at), children: [], text: "" };
    if (parent) parent.children.push(element);
    else if (this.root) this.fail("it has more than one root element");
    else this.root = element;
    if (!this.advance(TAG_END)) this.attributes(element.name);
    if (this.source[this.at - 2] === "/") return;
    if (this.open.push(element) > MAX_DEPTH) this.fail("it is nested too deeply");
  }

  private attributes(tag: string): void {
    const names = new Set<string>();
    do {
      ATTRIBUTE.lastIndex = this.at;
      const [, name, double, single = ""] = ATTRIBUTE.exec(this.source) ?? [];
      if (name === undefined) this.fail(`the tag <${shortened(tag)}> is malformed`);
      if (names.has(name)) this.fail(`<${shortened(tag)}> has the attribute ${shortened(name)} twice`);
      names.add(name);
      this.countNode();
      this.unescaped(double ?? single, true);
      this.at = ATTRIBUTE.lastIndex;
    } while (!this.advance(TAG_END));
  }

  private endTag(): void {
    const element = this.open.pop() ?? this.fail("it has an end tag outside the root element");
    if (!this.skip(element.name) || !this.advance(TAG_END) || this.source[this.at - 2] === "/") {
      this.fail(`<${shortened(element.name)}> has no end tag`);
    }
    const parent = this.open.at(-1);
    if (parent) parent.text += element.text;
  }

  /** Turns each line ending into a line feed and, outside CDATA, each reference into its character. */
  private unescaped(text: string, hasReferences: boolean): string {
    if (!ESCAPED.test(text)) return text;
    // A loop over code units is several times faster than `replace` when there are a million matches.
    let result = "";
    let units: number[] = [];
    for (let at = 0; at < text.length; at++) {
      let code = text.charCodeAt(at);
      if (code === CR) {
        code = LF;
        if (text.charCodeAt(at + 1) === LF) at++;
      } else if (code === AMPERSAND && hasReferences) {
        code = this.referenceAt(text, at);
        at = REFERENCE.lastIndex - 1;
      }
      if (code > 0xffff) units.push(0xd7c0 + (code >> 10), 0xdc00 + (code & 0x3ff));
      else units.push(code);
      if (units.length < UNITS_AT_ONCE) continue;
      result += String.fromCharCode(...units);
      units = [];
    }
    return result + String.fromCharCode(...units);
  }

  private referenceAt(text: string, at: number): number {
    REFERENCE.lastIndex = at;
    if (!REFERENCE.test(text)) this.fail('it has an unknown entity, or an "&" that must be written as "&amp;"');
    if (text.charCodeAt(at + 1) !== HASH) return ENTITIES.find(([name]) => text.startsWith(name, at))?.[1] ?? 0;
    const isHex = text[at + 2] === "x";
    const code = Number.parseInt(text.slice(at + (isHex ? 3 : 2), REFERENCE.lastIndex - 1), isHex ? 16 : 10);
    const isControl = (code < 0x20 && code !== TAB && code !== LF && code !== CR) || code === 0xfffe || code === 0xffff;
    if ((isControl && !this.options.controlReferences) || (code >= 0xd800 && code < 0xe000) || code > 0x10ffff) {
      this.fail("it refers to a character that XML does not allow");
    }
    return code;
  }

  private countNode(): void {
    const { maxNodes } = this.options;
    if (++this.nodes > maxNodes) this.fail(`it has more than ${maxNodes} elements and attributes`);
  }

  private skip(text: string): boolean {
    const found = this.source.startsWith(text, this.at);
    if (found) this.at += text.length;
    return found;
  }

  private advance(pattern: RegExp): boolean {
    pattern.lastIndex = this.at;
    const found = pattern.test(this.source);
    if (found) this.at = pattern.lastIndex;
    return found;
  }

  /** The text before `marker`, which is consumed too. */
  private until(marker: string, what: string): string {
    const end = this.source.indexOf(marker, this.at);
    if (end < 0) this.fail(`${what} is not closed`);
    const text = this.source.slice(this.at, end);
    this.at = end + marker.length;
    return text;
  }

  private fail(fault: string, at = this.at): never {
    let line = 1;
    for (let index = 0; index < at; index++) if (this.source.charCodeAt(index) === LF) line++;
    throw new XmlSyntaxError(`${fault} (line ${line})`);
  }
}

/** The document's root element. Throws XmlSyntaxError. */
export function parseXml(source: string, options: XmlOptions): XmlElement {
  return new Parser(source, options).parse();
}

/** A page of 1,000 versions has about 15,000. */
const MAX_REPLY_NODES = 100_000;

/** The root element of an S3 service's reply, or undefined if the text is not XML. */
export function parseXmlReply(text: string): XmlElement | undefined {
  try {
    // A slow completion or copy sends spaces first, to keep its connection open.
    return parseXml(text.trimStart(), { maxNodes: MAX_REPLY_NODES, controlReferences: true });
  } catch (error) {
    if (error instanceof XmlSyntaxError) return undefined;
    throw error;
  }
}
