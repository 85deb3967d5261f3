import * as v from "valibot";

/**
 * The queue's message: this bucket has events for this destination. It carries none of them, so one that is lost,
 * late or repeated does no harm.
 */
export const deliveryMessageSchema = v.object({ format: v.literal(1), bucketId: v.string(), destination: v.string() });

export type DeliveryMessage = v.InferOutput<typeof deliveryMessageSchema>;
