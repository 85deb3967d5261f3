import type { Content } from "../../base/http/markup.ts";
import type { OpenUpload } from "../../store/uploads/upload.ts";
import type { BucketCall } from "./operation.ts";
import { elements } from "./xml/write.ts";

/** A bucket's project owns everything in it. Its name is shown only to its own keys. */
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

export function initiatorElements({ initiator }: Pick<OpenUpload, "initiator">): Content {
  return elements({ ID: initiator?.id ?? "anonymous", DisplayName: initiator?.name });
}
