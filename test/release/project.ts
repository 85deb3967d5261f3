import { createHash } from "node:crypto";
import { S3 } from "@aws-sdk/client-s3";
import { s3Config } from "../support/clients.ts";
import { eventually } from "../support/eventually.ts";

export const md5 = (data: string | Uint8Array) => createHash("md5").update(data).digest("hex");

/** A project's view of a server, through clients that belong to no release: the AWS SDK and `fetch`. */
export function projectAt(credentials) {
  const s3 = new S3(s3Config(credentials));
  async function api(method: string, path: string, body?: object, token = credentials.accessGrant) {
    const init = { method, headers: { authorization: `Bearer ${token}` }, body: JSON.stringify(body) };
    const response = await fetch(`${credentials.endpoint}/v1${path}`, init);
    if (!response.ok) throw new Error(`${method} /v1${path} gave ${response.status}: ${await response.text()}`);
    return response.json();
  }
  return {
    s3,
    /** Calls a /v1 route and gives its JSON. A failure throws. */
    api,
    /** The MD5 of the bytes that GetObject gives. */
    md5Of: async (Bucket: string, Key: string, more = {}) =>
      md5(await (await s3.getObject({ Bucket, Key, ...more })).Body.transformToByteArray()),
    async logRecords(bucket: string) {
      const records = [];
      for (let page = { more: true }; page.more; records.push(...page.records)) {
        page = await api("GET", `/buckets/${bucket}/logs${page.cursor ? `?cursor=${page.cursor}` : ""}`);
      }
      return records;
    },
    /** Waits for one garbage collection, and gives its report. */
    async collect() {
      await api("POST", "/gc/runs", {}, credentials.adminToken);
      return eventually(async () => {
        const [latest] = (await api("GET", "/gc", undefined, credentials.adminToken)).runs;
        return latest.state !== "running" && latest;
      });
    },
  };
}

export const siteZone = (host: string, root: string, accessKeyId: string) =>
  [`storj-root:${root}`, `storj-access:${accessKeyId}`].map((text) => `txt-${host}. 300 TXT "${text}"\n`).join("");
