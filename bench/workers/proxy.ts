import { AwsClient } from "aws4fetch";

interface Env {
  ORIGIN: { endpoint: string; accessKeyId: string; secretAccessKey: string };
}

let client: AwsClient | undefined;

/** A plain proxy: it signs each request for an origin, with no auth and no cache. */
export default {
  async fetch(request: Request, { ORIGIN }: Env): Promise<Response> {
    client ??= new AwsClient({ ...ORIGIN, service: "s3", region: "us-east-1" });
    const url = ORIGIN.endpoint + new URL(request.url).pathname;
    const { headers } = await client.sign(url, { method: request.method });
    return fetch(url, { method: request.method, headers, body: request.body });
  },
};
