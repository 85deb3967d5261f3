import { hasCode, ServiceError } from "../../../base/errors.ts";
import { creation, type Effect } from "../../../store/changes.ts";
import type { ObjectSummary } from "../../../store/objects.ts";
import type { Reader, Write } from "../../../store/store.ts";

/** An origin gives times in whole seconds, by a clock of its own. */
const CLOCK_SLACK_MS = 5000;

export interface Creation {
  action: "Put" | "Copy";
  via?: Write["via"];
  key: string;
  /** The object that results is no older than this. */
  since: number;
  size?: number;
}

export interface Removal {
  action: "Delete";
  key: string;
  versionId?: string;
}

/** A change that an origin is about to be asked for. */
export type Intent = Creation | Removal;

export function created({ action, via }: Creation, { key, size, etag, versionId }: ObjectSummary): Effect {
  return { ...creation(via ?? action), key, size, etag, versionId };
}

export function removed(intent: Removal, outcome: { versionId?: string; deleteMarker?: boolean }): Effect {
  const marked = outcome.deleteMarker && intent.versionId === undefined;
  const type = marked ? "ObjectRemoved:DeleteMarkerCreated" : "ObjectRemoved:Delete";
  return { type, key: intent.key, versionId: intent.versionId ?? outcome.versionId };
}

/** Only the origin knows whether a delete makes a marker. */
export function possibleEffects(intent: Intent): Effect[] {
  if (intent.action === "Delete") return [removed(intent, {}), removed(intent, { deleteMarker: true })];
  return [{ ...creation(intent.via ?? intent.action), key: intent.key, size: intent.size }];
}

/** Looks at the origin, and gives the effect if what is there is what the change would have left. */
export async function observe(origin: Pick<Reader, "open">, intent: Intent): Promise<Effect | undefined> {
  try {
    const { info } = await origin.open(intent.action === "Delete" ? intent : { key: intent.key });
    if (intent.action === "Delete" || info.size !== (intent.size ?? info.size)) return undefined;
    return info.modified >= intent.since - CLOCK_SLACK_MS ? created(intent, info) : undefined;
  } catch (error) {
    // This is S3's answer for a version that is a delete marker, which is therefore still there.
    if (hasCode(error, "MethodNotAllowed")) return undefined;
    if (!(error instanceof ServiceError && hasCode(error, "NoSuchKey", "NoSuchVersion"))) throw error;
    if (intent.action !== "Delete") return undefined;
    const { "x-amz-delete-marker": marker, "x-amz-version-id": versionId } = error.headers;
    return removed(intent, marker === "true" ? { deleteMarker: true, versionId } : {});
  }
}
