import { authorise, refusalOf } from "../../../access/authorise.ts";
import { ServiceError } from "../../../base/errors.ts";
import type { Content } from "../../../base/http/markup.ts";
import { pauseEvery } from "../../../base/pause.ts";
import type { Deleted, Deletion } from "../../../store/store.ts";
import { xmlBody } from "../body/upload.ts";
import { type BucketCall, operation } from "../operation.ts";
import { bypassesGovernance, needOf } from "../permit.ts";
import { actionOf } from "../policy-facts.ts";
import { checkKeyLength, invalidArgument, wholeNumber } from "../request.ts";
import { noContent, xmlReply } from "../respond.ts";
import { notImplemented } from "../unsupported.ts";
import { malformedXml, type XmlNode } from "../xml/read.ts";
import { element, elements } from "../xml/write.ts";

const MAX_KEYS = 1000;
/** A bucket policy may make 256 comparisons for each character of a key. */
const PAUSE_EVERY_KEY_BYTES = 32 * 1024;
const MAX_BODY_BYTES = 2 * 1024 * 1024;

function timeOf(name: string, text: string | undefined): number | undefined {
  if (text === undefined) return undefined;
  if (Number.isNaN(Date.parse(text))) throw invalidArgument(name, text, `${name} is not a date.`);
  return Date.parse(text);
}

export const deleteObject = operation({
  method: "DELETE",
  on: "object",
  parameters: ["versionId"],
  needs: "delete",
  byBucketAcl: true,
  async run(call) {
    const { bucket, ref, headers } = call;
    if (headers.has("if-modified-since")) throw notImplemented("A delete that depends on a date is");
    const deletion = {
      ...ref,
      ifMatch: headers.get("if-match"),
      ifSize: wholeNumber("x-amz-if-match-size", headers.get("x-amz-if-match-size")),
      ifModifiedAt: timeOf("x-amz-if-match-last-modified-time", headers.get("x-amz-if-match-last-modified-time")),
      bypassGovernance: bypassesGovernance(call, ref.key),
    };
    const [outcome = {}] = await bucket.store.delete([deletion]);
    if ("error" in outcome) throw ServiceError.fromPlain(outcome.error);
    return noContent({
      "x-amz-version-id": outcome.versionId,
      "x-amz-delete-marker": outcome.deleteMarker ? "true" : undefined,
    });
  },
});

function deletionOf(call: BucketCall, object: XmlNode): Deletion {
  const key = object.only("Key", "VersionId", "ETag", "Size", "LastModifiedTime").required("Key");
  return {
    key,
    versionId: object.text("VersionId") || undefined,
    ifMatch: object.text("ETag"),
    ifSize: object.integer("Size"),
    ifModifiedAt: timeOf("LastModifiedTime", object.text("LastModifiedTime")),
    bypassGovernance: bypassesGovernance(call, key),
  };
}

function refusal(call: BucketCall, { key, versionId }: Deletion): Deleted | undefined {
  try {
    if (key === "") throw invalidArgument("Key", key, "The key is empty.");
    checkKeyLength(key);
    const need = needOf(call, "delete", actionOf("DeleteObject", versionId), key);
    authorise(call.principal, { ...need, acl: versionId ? undefined : call.bucket.settings.acl });
    return undefined;
  } catch (error) {
    if (error instanceof ServiceError) return { error: error.toPlain() };
    throw error;
  }
}

function report({ key, versionId }: Deletion, outcome: Deleted, quiet: boolean): Content {
  const object = { Key: key, VersionId: versionId };
  if ("error" in outcome)
    return element("Error", elements({ ...object, Code: outcome.error.code, Message: outcome.error.message }));
  const marker = outcome.deleteMarker ? { DeleteMarker: true, DeleteMarkerVersionId: outcome.versionId } : {};
  return !quiet && element("Deleted", elements({ ...object, ...marker }));
}

/** Within a grant that may delete, each key is authorised by itself, and one that is refused does not stop the others. */
export const deleteObjects = operation({
  method: "POST",
  on: "bucket",
  subresource: "delete",
  needs: "see",
  byBucketAcl: true,
  async run(call) {
    const { principal, bucket } = call;
    const need = { ...needOf(call, "delete", "DeleteObject"), acl: bucket.settings.acl };
    if (refusalOf(principal, need) !== "path") authorise(principal, need);
    const body = await xmlBody(call, "Delete", MAX_BODY_BYTES);
    const objects = body.children("Object");
    if (objects.length === 0 || objects.length > MAX_KEYS) throw malformedXml(`it must name 1 to ${MAX_KEYS} objects`);
    const quiet = body.boolean("Quiet") ?? false;
    const deletions: Deletion[] = [];
    const refusals: (Deleted | undefined)[] = [];
    const worked = pauseEvery(PAUSE_EVERY_KEY_BYTES);
    for (const object of objects) {
      const deletion = deletionOf(call, object);
      deletions.push(deletion);
      refusals.push(refusal(call, deletion));
      await worked(deletion.key.length);
    }
    const allowed = deletions.filter((_, index) => !refusals[index]);
    const outcomes = allowed.length > 0 ? await call.bucket.store.delete(allowed) : [];
    return xmlReply(
      "DeleteResult",
      deletions.map((deletion, index) => report(deletion, refusals[index] ?? outcomes.shift() ?? {}, quiet)),
    );
  },
});
