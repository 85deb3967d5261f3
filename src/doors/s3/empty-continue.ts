/** botocore waits a second for `100 Continue`, and may be late in starting to. */
const HOLD_MS = 1250;

/**
 * botocore, under the AWS CLI and boto3, sends `Expect: 100-continue` with an empty body, and the runtime then sends no
 * `100 Continue`. If the final reply comes while botocore is waiting for one, it keeps that status and gives it to the
 * connection's next upload, which then stalls and loses its reply's headers (boto/botocore#3755). A Worker
 * cannot close the connection, so the reply is held until the wait is over.
 */
export function holdForBotocore({ headers, method }: Request, receivedAt: number): Promise<void> | undefined {
  if (method !== "PUT" || headers.get("content-length") !== "0" || !headers.has("expect")) return undefined;
  if (!/botocore|aws-cli/i.test(headers.get("user-agent") ?? "")) return undefined;
  return scheduler.wait(Math.max(0, receivedAt + HOLD_MS - Date.now()));
}
