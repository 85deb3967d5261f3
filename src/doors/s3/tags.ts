import { ServiceError } from "../../base/errors.ts";
import type { Content } from "../../base/http/markup.ts";
import { compareKeys } from "../../store/key-order.ts";
import type { Tag } from "../../store/objects.ts";
import type { XmlNode } from "./xml/read.ts";
import { elements, repeated } from "./xml/write.ts";

export const MAX_OBJECT_TAGS = 10;
export const MAX_BUCKET_TAGS = 50;
const MAX_KEY_LENGTH = 128;
const MAX_VALUE_LENGTH = 256;

function faultOf(tags: Tag[]): string | undefined {
  if (tags.some(({ key }) => !key || key.length > MAX_KEY_LENGTH))
    return `A tag's key has 1 to ${MAX_KEY_LENGTH} characters.`;
  if (tags.some(({ value }) => value.length > MAX_VALUE_LENGTH))
    return `A tag's value has at most ${MAX_VALUE_LENGTH} characters.`;
  if (tags.some(({ key, value }) => /\p{Cc}/u.test(key + value))) return "A tag cannot hold a control character.";
  return new Set(tags.map(({ key }) => key)).size < tags.length ? "Two tags have the same key." : undefined;
}

function checked(tags: Tag[], most: number): Tag[] {
  if (tags.length > most) throw new ServiceError("BadRequest", `There can be at most ${most} tags.`);
  const fault = faultOf(tags);
  if (fault) throw new ServiceError("InvalidTag", fault);
  return tags.sort((a, b) => compareKeys(a.key, b.key));
}

/** `x-amz-tagging`, which is written as a query is. */
export function tagsFromHeader(header: string | undefined): Tag[] | undefined {
  if (!header) return undefined;
  // One more than is allowed is enough to refuse it.
  const pairs = header.split(/&+/, MAX_OBJECT_TAGS + 2).join("&");
  const tags = Array.from(new URLSearchParams(pairs), ([key, value]) => ({ key, value }));
  return checked(tags, MAX_OBJECT_TAGS);
}

/** The `<Tag>` children of an element. */
export function tagsIn(parent: XmlNode, most: number): Tag[] {
  const tags = parent.children("Tag").map((tag) => ({ key: tag.required("Key"), value: tag.required("Value") }));
  return checked(tags, most);
}

/** A `<Tagging>` document's tags. */
export function tagsFromXml(tagging: XmlNode, most: number): Tag[] {
  return tagsIn((tagging.child("TagSet") ?? tagging.missing("TagSet")).only("Tag"), most);
}

export function tagElements(tags: readonly Tag[] = []): Content {
  return repeated("Tag", tags, ({ key, value }) => elements({ Key: key, Value: value }));
}
