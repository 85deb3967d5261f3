import { Buffer } from "node:buffer";
import { hasCode } from "../../base/errors.ts";
import { markup } from "../../base/http/markup.ts";
import type { ObjectRef, Tag } from "../objects.ts";
import { originLacks } from "./failures.ts";
import { versionIn } from "./object-info.ts";
import type { Origin } from "./origin.ts";
import { discardBody, documentOf } from "./transfer.ts";
import { childrenOf, textOf } from "./xml.ts";

const TAGGING = { tagging: "" };

/** Undefined at an origin that has no tags. One that does not know the subresource answers with the object itself. */
export async function readTags(origin: Origin, ref: ObjectRef): Promise<Tag[] | undefined> {
  const reply = await origin.send({ method: "GET", ref, query: TAGGING }).catch((error) => {
    if (!hasCode(error, "NotImplemented")) throw error;
  });
  if (!reply) return undefined;
  const { headers } = reply.response;
  if (headers.has("etag") || headers.has("last-modified")) {
    discardBody(reply);
    return undefined;
  }
  const root = await documentOf(reply);
  // For a copy that has no tags, Ceph sends no document at all.
  if (root?.name !== "Tagging" && headers.get("content-length") !== "0") return undefined;
  const tags = childrenOf(childrenOf(root, "TagSet")[0], "Tag");
  return tags.map((tag) => ({ key: textOf(tag, "Key") ?? "", value: textOf(tag, "Value") ?? "" }));
}

async function replaceTags(origin: Origin, ref: ObjectRef, tags: Tag[]): Promise<{ versionId?: string }> {
  const items = tags.map(({ key, value }) => markup`<Tag><Key>${key}</Key><Value>${value}</Value></Tag>`);
  const body = Buffer.from(`${markup`<Tagging><TagSet>${items}</TagSet></Tagging>`}`);
  const change = tags.length > 0 ? ({ method: "PUT", body } as const) : ({ method: "DELETE" } as const);
  return { versionId: versionIn(await origin.headers({ ...change, ref, query: TAGGING })) };
}

/**
 * Tags are read first, because an origin that ignored `?tagging` would overwrite or delete the object instead. Nor is
 * anything sent if they are as wanted: an origin may answer the read with no tags, and still ignore it in a DELETE.
 */
export async function writeTags(origin: Origin, ref: ObjectRef, tags: Tag[]): Promise<{ versionId?: string }> {
  const before = await readTags(origin, ref);
  if (!before && tags.length > 0) throw originLacks("object tags");
  const held = new Map(before?.map(({ key, value }) => [key, value]));
  const same = held.size === tags.length && tags.every(({ key, value }) => held.get(key) === value);
  return same ? { versionId: ref.versionId } : replaceTags(origin, ref, tags);
}
