import { parseXml, XmlElement } from "@rgrove/parse-xml";

/** S3 writes a key's control characters as references, which XML 1.0 forbids. As entities they pass the parser. */
const CHARACTER_REFERENCE = /&#(x[0-9a-fA-F]+|\d+);/g;

function characterOf(entity: string): string {
  return String.fromCodePoint(Number(`0${entity.slice(2, -1)}`));
}

/** The root of an origin's document, or undefined if the bytes are not XML. */
export function rootOf(bytes: Uint8Array): XmlElement | undefined {
  try {
    // A slow completion or copy sends spaces first, to keep its connection open.
    const text = new TextDecoder().decode(bytes).trimStart().replace(CHARACTER_REFERENCE, "&_$1;");
    return parseXml(text, { resolveUndefinedEntity: characterOf }).root ?? undefined;
  } catch {
    return undefined;
  }
}

/** The children that have any of these names, in order. */
export function childrenOf(parent: XmlElement | undefined, ...names: string[]): XmlElement[] {
  return (
    parent?.children.filter((child) => child instanceof XmlElement).filter(({ name }) => names.includes(name)) ?? []
  );
}

export function textOf(parent: XmlElement | undefined, name: string): string | undefined {
  return childrenOf(parent, name)[0]?.text;
}
