import { parseXml, XmlElement } from "@rgrove/parse-xml";

/** The root of an origin's document, or undefined if the bytes are not XML. */
export function rootOf(bytes: Uint8Array): XmlElement | undefined {
  try {
    // A slow completion or copy sends spaces first, to keep its connection open.
    return parseXml(new TextDecoder().decode(bytes).trimStart()).root ?? undefined;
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
