import { ServiceError } from "../../errors.ts";
import type { Platform } from "../../platform.ts";
import type { UploadFinisher } from "../uploads/back-end.ts";

export function originFinisher(_platform: Platform, _bucketId: string): UploadFinisher {
  throw new ServiceError("NotImplemented", "Origin buckets are not implemented.");
}
