import { gather } from "../../services/logs/gather.ts";
import { recordOf } from "../../services/logs/record.ts";
import type { Bucket } from "../../store/buckets.ts";
import type { Exchange } from "../request-context.ts";
import { metered, type Transfer } from "./metered.ts";

function keep(exchange: Exchange, bucket: Bucket, response: Response, transfer: Transfer): Promise<void> {
  return gather(exchange.platform, recordOf(exchange, bucket, response, transfer));
}

/** A request that was refused before its bucket was loaded. Nobody waits while we find out whether that is logged. */
async function keepRefusal(exchange: Exchange, bucketName: string, response: Response): Promise<void> {
  const at = Date.now();
  const { request, buckets } = exchange;
  const declared = request.method === "HEAD" || !response.body ? 0 : response.headers.get("content-length");
  const bytesSent = Number(declared ?? (await response.clone().bytes()).length);
  // This fails for a client that is over its limit for unknown names, which is what keeps a flood from the Registry.
  const bucket = await buckets.find(bucketName).catch(() => undefined);
  if (!bucket?.settings.logging) return;
  await keep(exchange, bucket, response, { bytesSent, complete: true, firstByteAt: at, endedAt: at });
}

function watch(exchange: Exchange, response: Response): Response {
  const { bucket, bucketName, errorCode } = exchange.trace;
  if (bucket?.settings.logging) {
    const { reply, transfer } = metered(exchange.request, response);
    exchange.platform.defer(transfer.then((ended) => keep(exchange, bucket, response, ended)));
    return reply;
  }
  if (!bucket && bucketName && errorCode !== "NoSuchBucket") {
    exchange.platform.defer(keepRefusal(exchange, bucketName, response));
  }
  return response;
}

/** A door's answer, with a record left behind if its bucket is logged. Nothing here can fail the request. */
export function logged(exchange: Exchange, answer: Promise<Response>): Promise<Response> {
  const { request, trace, platform } = exchange;
  if (trace.door === "api") return answer;
  const reply = answer.then((response) => {
    try {
      return watch(exchange, response);
    } catch (error) {
      console.error("A request was not logged:", error);
      return response;
    }
  });
  // The runtime drops a request whose client has left. A write may take effect all the same, and must leave its record.
  // Listening costs a twentieth of a hot page, so only a logged bucket pays for it.
  exchange.whenLogged = () => request.signal.addEventListener("abort", () => platform.defer(reply));
  return reply;
}
