// The store has a thread of its own. Every few megabytes of buffers start a full garbage collection, which is cheap
// only on a small heap, and the main thread's heap holds all of Miniflare.
import { parentPort, workerData } from "node:worker_threads";
import { openBuckets } from "./disk-bucket.ts";
import { FreeSpace } from "./free-space.ts";
import { serveBuckets } from "./store-server.ts";

export interface StoreSettings {
  dataFolder: string;
  objects: string;
  buckets: string[];
  token: string;
}

const { dataFolder, objects, buckets, token }: StoreSettings = workerData;
const server = await serveBuckets(await openBuckets(objects, buckets), new FreeSpace(dataFolder), token);
parentPort?.postMessage(server.address());
