// What the backup routes and a snapshot both hold. The Worker and the CLI check it with the same shapes.
import * as v from "valibot";
import { LOG_FORMATS, type LogDestinations, PARTITIONS } from "../api/log-destinations.ts";

function hex(digits: number): v.GenericSchema<string> {
  return v.pipe(v.string(), v.regex(new RegExp(`^[0-9a-f]{${digits}}$`)));
}

export const PIECES_A_CHECK = 200;

export const pieceShape = v.object({ piece: hex(64), size: v.number(), md5: hex(32) });

export const bucketShape = v.object({
  id: hex(32),
  name: v.string(),
  projectId: v.string(),
  kind: v.picklist(["native", "origin"]),
  createdAt: v.number(),
});

export const logDestinationsShape: v.GenericSchema<LogDestinations> = v.object({
  target: v.optional(
    v.object({
      bucket: v.string(),
      prefix: v.string(),
      format: v.picklist(LOG_FORMATS),
      partition: v.optional(v.picklist(PARTITIONS)),
      sealedGrant: v.string(),
    }),
  ),
  loki: v.optional(v.object({ shownUrl: v.string(), sealed: v.string() })),
});

export type StoredPiece = v.InferOutput<typeof pieceShape>;
export type BucketRecord = v.InferOutput<typeof bucketShape>;

const names = v.array(v.string());
const cells = v.array(v.union([v.string(), v.number(), v.null(), v.object({ base64: v.string() })]));

export const schemaShape = v.object({
  tables: v.array(v.object({ name: v.string(), sql: v.string(), columns: names, key: names })),
  indexes: names,
  triggers: names,
  /** Each module's format version. */
  formats: v.record(v.string(), v.number()),
});
/** A row as it is now, or the key of one that has gone. `table` counts into the schema's tables. */
export const changeShape = v.object({ table: v.number(), cells, gone: v.optional(v.boolean()) });
export const positionShape = v.object({ table: v.number(), after: v.optional(cells) });

export type Schema = v.InferOutput<typeof schemaShape>;
export type Table = Schema["tables"][number];
export type Change = v.InferOutput<typeof changeShape>;
export type Position = v.InferOutput<typeof positionShape>;
