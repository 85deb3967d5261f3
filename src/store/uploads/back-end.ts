import type { VerifiedUpload } from "../../base/integrity/verified-upload.ts";
import type { NewSegment } from "../native/pieces.ts";
import type { ObjectInfo } from "../objects.ts";
import type { Actor } from "../store.ts";
import type { Assembly, Completion, OpenUpload, UploadPlan } from "./upload.ts";

/** The tracker, as one attempt at one part sees it. */
export interface PartSink {
  addSegment(segment: NewSegment, index: number): Promise<void>;
  /** Called once the part's bytes are verified. Segments before the last may still be on their way. */
  finish(ending: { last?: { segment: NewSegment; index: number }; originEtag?: string }): Promise<void>;
}

/** What a kind of bucket does for a multipart upload in the Worker. */
export interface PartWriter {
  /** Runs before the Catalog records the upload, and gives its `originId`. */
  begin(plan: UploadPlan): Promise<string | undefined>;
  write(upload: OpenUpload, number: number, bytes: VerifiedUpload, sink: PartSink): Promise<void>;
}

/** What it does in the tracker, one call at a time. Each closes the upload in the Catalog, which decides whether it is still open. */
export interface UploadFinisher {
  complete(upload: OpenUpload, assembly: Assembly, completion: Completion, actor: Actor): Promise<ObjectInfo>;
  abort(upload: OpenUpload): Promise<void>;
}
