import { type Content, type Markup, markup } from "../../../base/http/markup.ts";

/** `<name>content</name>`, or nothing if the content is undefined. */
export function element(name: string, content: Content | true): Markup | undefined {
  if (content === undefined || content === null) return undefined;
  return markup`<${name}>${typeof content === "boolean" ? String(content) : content}</${name}>`;
}

/**
 * One element for each field, in order.
 *
 * @example element("Owner", elements({ ID: id, DisplayName: name }))
 */
export function elements(fields: Record<string, Content | true>): Content {
  return Object.entries(fields).map(([name, content]) => element(name, content));
}

/** One `<name>` for each item. */
export function repeated<Item>(name: string, items: readonly Item[], content: (item: Item) => Content): Content {
  return items.map((item) => element(name, content(item)));
}

export function xmlTime(time: number): string {
  return new Date(time).toISOString();
}
