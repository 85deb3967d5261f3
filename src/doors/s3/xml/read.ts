import { ServiceError } from "../../../base/errors.ts";
import { parseXml, type XmlElement, XmlSyntaxError } from "../../../protocol/xml.ts";

/** Bounds memory: `<a/>` is four bytes to send and about a hundred once parsed. */
const MAX_NODES = 20_000;

export function malformedXml(fault: string): ServiceError {
  return new ServiceError("MalformedXML", `The XML you provided was not well-formed or did not validate: ${fault}.`);
}

function localName({ name }: XmlElement): string {
  return name.slice(name.indexOf(":") + 1);
}

/** An element of a request's XML. Each accessor throws MalformedXML with the name of what is wrong. */
export class XmlNode {
  constructor(private readonly element: XmlElement) {}

  get name(): string {
    return localName(this.element);
  }

  /** Exactly as written, since spaces at the end of a key are part of it. */
  get value(): string {
    if (this.element.children.length > 0) throw malformedXml(`<${this.name}> must hold text`);
    return this.element.text;
  }

  /** The child elements, or those with this name. */
  children(name?: string): XmlNode[] {
    const { children } = this.element;
    const named = name === undefined ? children : children.filter((child) => localName(child) === name);
    return named.map((child) => new XmlNode(child));
  }

  child(name: string): XmlNode | undefined {
    const [first, second] = this.children(name);
    if (second) throw malformedXml(`<${this.name}> has more than one <${name}>`);
    return first;
  }

  /** Refuses any other child, so that nothing which was asked for is silently ignored. */
  only(...names: string[]): this {
    const unexpected = this.element.children.find((child) => !names.includes(localName(child)));
    if (unexpected) throw malformedXml(`<${this.name}> cannot hold <${localName(unexpected)}>`);
    return this;
  }

  text(name: string): string | undefined {
    return this.child(name)?.value;
  }

  required(name: string): string {
    return this.text(name) ?? this.missing(name);
  }

  missing(name: string): never {
    throw malformedXml(`<${this.name}> needs a <${name}>`);
  }

  integer(name: string): number | undefined {
    const text = this.text(name)?.trim();
    if (text !== undefined && !/^-?\d{1,15}$/.test(text)) throw malformedXml(`<${name}> must be a whole number`);
    return text === undefined ? undefined : Number(text);
  }

  oneOf<Word extends string>(name: string, words: readonly Word[]): Word | undefined {
    const text = this.text(name)?.trim();
    const word = words.find((each) => each === text);
    if (text !== undefined && !word) throw malformedXml(`<${name}> must be ${words.join(" or ")}`);
    return word;
  }

  boolean(name: string): boolean | undefined {
    return this.oneOf(name, ["true", "false", "True", "False"])?.toLowerCase().startsWith("t");
  }
}

function decode(bytes: Uint8Array): string {
  const [first, second] = bytes;
  const bigEndian = (first === 0xfe && second === 0xff) || first === 0;
  const littleEndian = (first === 0xff && second === 0xfe) || second === 0;
  const encoding = bigEndian ? "utf-16be" : littleEndian ? "utf-16le" : "utf-8";
  try {
    return new TextDecoder(encoding, { fatal: true, ignoreBOM: false }).decode(bytes).trimStart();
  } catch {
    throw malformedXml("it is neither UTF-8 nor UTF-16");
  }
}

/** Parses a document whose root has one of these names. No entity but XML's own five is ever expanded. */
export function readXml(bytes: Uint8Array, rootNames: string | string[], mostNodes = MAX_NODES): XmlNode {
  const roots = [rootNames].flat();
  if (bytes.length === 0) throw malformedXml("the body is empty");
  let root: XmlElement;
  try {
    root = parseXml(decode(bytes), { maxNodes: mostNodes });
  } catch (error) {
    throw error instanceof XmlSyntaxError ? malformedXml(error.message) : error;
  }
  if (!roots.includes(localName(root))) throw malformedXml(`its root must be <${roots[0]}>`);
  return new XmlNode(root);
}
