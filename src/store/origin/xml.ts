import { parseXmlReply, type XmlElement } from "../../protocol/xml.ts";

/** The root of an origin's document, or undefined if the bytes are not XML. */
export function rootOf(bytes: Uint8Array): XmlElement | undefined {
  return parseXmlReply(new TextDecoder().decode(bytes));
}

/** The children that have any of these names, in order. */
export function childrenOf(parent: XmlElement | undefined, ...names: string[]): XmlElement[] {
  return parent?.children.filter(({ name }) => names.includes(name)) ?? [];
}

export function textOf(parent: XmlElement | undefined, name: string): string | undefined {
  return parent?.children.find((child) => child.name === name)?.text;
}
