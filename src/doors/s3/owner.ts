import type { Content } from "../../base/http/markup.ts";
import type { Attributes } from "../../store/objects.ts";
import type { OpenUpload } from "../../store/uploads/upload.ts";
import type { BucketCall } from "./operation.ts";
import { elements } from "./xml/write.ts";

/** The bucket's project. Its name is shown only to its own keys. */
export function ownerElements({ bucket, principal }: BucketCall): Content {
  const own = principal?.projectId === bucket.projectId;
  return elements({ ID: bucket.projectId, DisplayName: own ? principal.projectName : undefined });
}

/** With the name, whoever asks. That costs others a call to the Registry, so listings do without it. */
export async function namedOwnerElements(call: BucketCall): Promise<Content> {
  const { bucket, principal, context } = call;
  if (principal?.projectId === bucket.projectId) return ownerElements(call);
  const { name } = await context.directory.project(bucket.projectId);
  return elements({ ID: bucket.projectId, DisplayName: name });
}

/** The project that owns an object or an upload, if that is not the bucket's. */
export function writerElements({ bucket }: BucketCall, { owner }: Pick<Attributes, "owner">): Content {
  if (!owner || bucket.settings.ownership === "BucketOwnerEnforced") return undefined;
  return elements({ ID: owner.id, DisplayName: owner.name });
}

/** Who owns an upload. Without ownership controls, that is reported as whoever began it. */
export async function uploadOwnerElements(call: BucketCall, upload: OpenUpload): Promise<Content> {
  if (!call.bucket.settings.ownership) return initiatorElements(upload);
  return writerElements(call, upload.attributes) ?? namedOwnerElements(call);
}

export function initiatorElements({ initiator }: Pick<OpenUpload, "initiator">): Content {
  return elements({ ID: initiator?.id ?? "anonymous", DisplayName: initiator?.name });
}
