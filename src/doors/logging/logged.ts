import { log } from "../../base/log.ts";
import { gather } from "../../services/logs/gather.ts";
import type { Bucket } from "../../store/buckets.ts";
import type { RequestContext } from "../request-context.ts";
import { metered, type Transfer } from "./metered.ts";
import { recordOf } from "./record.ts";

function keep(context: RequestContext, bucket: Bucket, response: Response, transfer: Transfer): Promise<void> {
  return gather(context.platform, recordOf(context, bucket, response, transfer));
}

/** A request that was refused before its bucket was loaded. Nobody waits while we find out whether that is logged. */
async function keepRefusal(context: RequestContext, bucketName: string, response: Response): Promise<void> {
  const at = Date.now();
  const { request, buckets } = context;
  const declared = request.method === "HEAD" || !response.body ? 0 : response.headers.get("content-length");
  const bytesSent = Number(declared ?? (await response.clone().bytes()).length);
  // This fails for a client that is over its limit for unknown names, which is what keeps a flood from the Registry.
  const bucket = await buckets.find(bucketName).catch(() => undefined);
  if (!bucket?.settings.logging) return;
  await keep(context, bucket, response, { bytesSent, complete: true, firstByteAt: at, endedAt: at });
}

function watch(context: RequestContext, response: Response): Response {
  const { bucket, bucketName, errorCode } = context.trace;
  if (bucket?.settings.logging) {
    const { reply, transfer } = metered(context.platform, context.request, response);
    context.platform.defer(transfer.then((ended) => keep(context, bucket, response, ended)));
    return reply;
  }
  if (!bucket && bucketName && errorCode !== "NoSuchBucket") {
    context.platform.defer(keepRefusal(context, bucketName, response));
  }
  return response;
}

/** A door's answer, with a record left behind if its bucket is logged. Nothing here can fail the request. */
export function logged(context: RequestContext, answer: Promise<Response>): Promise<Response> {
  const { request, trace, platform } = context;
  if (trace.door === "api") return answer;
  const reply = answer.then((response) => {
    try {
      return watch(context, response);
    } catch (error) {
      log.error("A request was not logged", error);
      return response;
    }
  });
  // The runtime drops a request whose client has left. A write may take effect all the same, and must leave its record.
  // Listening costs a twentieth of a hot page, so only a logged bucket pays for it.
  context.whenLogged = () => request.signal.addEventListener("abort", () => platform.defer(reply));
  return reply;
}
