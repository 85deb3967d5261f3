import { Buffer } from "node:buffer";
import { hasCode, ServiceError } from "../../base/errors.ts";
import { markup } from "../../base/http/markup.ts";
import type { XmlElement } from "../../protocol/xml.ts";
import type { Deleted, Deletion } from "../store.ts";
import { checkDeletion, nothingToDelete } from "../write-condition.ts";
import { isAddressable, originKey } from "./addresses.ts";
import { unchangedSince } from "./guards.ts";
import { headIfAny } from "./head-object.ts";
import { versionIn } from "./object-info.ts";
import type { Origin } from "./origin.ts";
import { childrenOf, textOf } from "./xml.ts";

/** A Worker waits on six connections at a time. */
const AT_ONCE = 6;
/** XML cannot carry some of these, and a parser that trims or rewrites the others would delete another key. */
const UNSAFE_IN_XML = /[\p{Cc}\ufffe\uffff]|^\s|\s$/u;

function isConditional({ ifMatch, ifSize, ifModifiedAt }: Deletion): boolean {
  return (ifMatch ?? ifSize ?? ifModifiedAt) !== undefined;
}

async function deleteOne(origin: Origin, deletion: Deletion): Promise<Deleted> {
  const ref = { key: deletion.key, versionId: deletion.versionId };
  try {
    const found = isConditional(deletion) ? await headIfAny(origin, ref) : undefined;
    checkDeletion(deletion, found?.info);
    if (!found && isConditional(deletion) && !ref.versionId) return {};
    const headers = await origin.headers({ method: "DELETE", ref, headers: found && unchangedSince(found) });
    return {
      versionId: versionIn(headers) ?? ref.versionId,
      deleteMarker: headers.get("x-amz-delete-marker") === "true",
    };
  } catch (error) {
    if (hasCode(error, "NoSuchKey", "NoSuchVersion")) {
      return deletion.ifMatch === undefined ? { versionId: ref.versionId } : { error: nothingToDelete().toPlain() };
    }
    if (error instanceof ServiceError) return { error: error.toPlain() };
    throw error;
  }
}

function outcomeIn(origin: Origin, element: XmlElement, { key, versionId }: Deletion): Deleted {
  if (element.name === "Deleted") {
    return {
      versionId: textOf(element, "DeleteMarkerVersionId") || versionId,
      deleteMarker: textOf(element, "DeleteMarker") === "true",
    };
  }
  const code = textOf(element, "Code");
  if (code === "NoSuchKey" || code === "NoSuchVersion") return { versionId };
  return {
    error: origin.errorOf({ status: 500, code, headers: new Headers() }, { method: "DELETE", ref: { key } }).toPlain(),
  };
}

/** Gives the outcomes that the origin reports, which is none if it lacks DeleteObjects. */
async function deleteTogether(origin: Origin, deletions: Deletion[]): Promise<Map<Deletion, Deleted>> {
  const nameOf = (key: string | undefined, versionId: string | undefined): string =>
    JSON.stringify([key, versionId || ""]);
  const objects = deletions.map(({ key, versionId }) => {
    const version = versionId && markup`<VersionId>${versionId}</VersionId>`;
    return markup`<Object><Key>${originKey(origin.mount, key)}</Key>${version}</Object>`;
  });
  const body = Buffer.from(`${markup`<Delete>${objects}</Delete>`}`);
  const reply = await origin
    .document(
      { method: "POST", query: { delete: "" }, headers: { "content-type": "application/xml" }, body, slow: true },
      "DeleteResult",
    )
    .catch((error) => {
      if (!hasCode(error, "NotImplemented")) throw error;
    });
  const elements = childrenOf(reply?.root, "Deleted", "Error");
  const reported = new Map(elements.map((each) => [nameOf(textOf(each, "Key"), textOf(each, "VersionId")), each]));
  const outcomes = new Map<Deletion, Deleted>();
  for (const deletion of deletions) {
    const element = reported.get(nameOf(originKey(origin.mount, deletion.key), deletion.versionId));
    if (element) outcomes.set(deletion, outcomeIn(origin, element, deletion));
  }
  return outcomes;
}

/** In one request where it can be, and the rest one by one. Governance retention at the origin is never bypassed. */
export async function deleteObjects(origin: Origin, deletions: Deletion[]): Promise<Deleted[]> {
  const plain = deletions.filter(
    (each) =>
      !isConditional(each) &&
      isAddressable(origin.mount, each.key) &&
      !UNSAFE_IN_XML.test(origin.mount.prefix + each.key),
  );
  const outcomes = plain.length > 1 ? await deleteTogether(origin, plain) : new Map<Deletion, Deleted>();
  const left = deletions.filter((each) => !outcomes.has(each)).values();
  // Once the origin is down, the keys that remain get that answer without each waiting for it.
  let outage: Deleted | undefined;
  const work = async (): Promise<void> => {
    for (const deletion of left) {
      const outcome = outage ?? (await deleteOne(origin, deletion));
      if ("error" in outcome && outcome.error.code.startsWith("Origin")) outage = outcome;
      outcomes.set(deletion, outcome);
    }
  };
  await Promise.all(Array.from({ length: AT_ONCE }, work));
  return deletions.map((deletion) => outcomes.get(deletion) ?? {});
}
